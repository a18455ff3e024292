@echo off
setlocal
title epilab
pushd "%~dp0"
if not exist files\start.py goto packed
rem Each Python is run, since the Microsoft Store puts a python.exe on PATH that is not one.
for %%V in (3.13 3.12 3.11 3) do if not defined FOUND_PYTHON call :try py.exe -%%V
for %%P in (python python3) do if not defined FOUND_PYTHON call :try %%P.exe
for %%V in (313 312 311 314) do if not defined FOUND_PYTHON call :try "%LOCALAPPDATA%\Programs\Python\Python%%V\python.exe"
for %%D in (anaconda3 miniconda3) do if not defined FOUND_PYTHON call :try "%USERPROFILE%\%%D\python.exe"
if not defined FOUND_PYTHON goto missing
%FOUND_PYTHON% -E -B files\start.py %*
if errorlevel 1 goto wait
exit /b 0

:try
%* -E -c "import sys; sys.exit(7 if sys.version_info >= (3, 11) and sys.maxsize > 2**32 else 1)" <nul >nul 2>nul
if %errorlevel% equ 7 set FOUND_PYTHON=%*
goto :eof

:packed
echo The course is still inside its ZIP file, or this file was moved out of its folder.
echo Right-click the ZIP file and choose "Extract All".
echo Then double-click start-windows in the new folder.
goto wait

:missing
echo The course needs Python 3.11 or later, 64-bit, and this computer does not have it.
echo 1. Go to https://www.python.org/downloads/windows/
echo 2. Download a "Windows installer (64-bit)" of Python 3.13. Open it and choose "Install Now".
echo 3. Double-click start-windows again.

:wait
echo.
pause
exit /b 1
