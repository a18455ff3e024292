"""Write a course folder, and release its assignments to students."""
