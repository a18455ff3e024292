# For conda and for Binder. tests/project/test_environment.py keeps this in step with pyproject.toml.
name: epilab
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Binder reads only an exact version here.
  - python=3.11
  - charset-normalizer>=3.3
  - cloudpickle>=3.0
  - emcee>=3.1.6
  - ipykernel>=6.29
  - ipython>=8.18
  - ipywidgets>=8.1.3
  - jupyterlab>=4.2
  - jupyterlab_widgets>=3.0.11
  - latex2mathml>=3.77
  - matplotlib-base>=3.9
  - nbconvert>=7.16.6
  - nbformat>=5.10
  - networkx>=3.3
  - numpy>=2.0
  - openpyxl>=3.1.3
  - packaging>=23.2
  - pandas>=2.2.2
  - pillow>=10.0
  - pooch>=1.8.2
  - requests>=2.32
  - scipy>=1.13
  - sympy>=1.14
  # Teaching
  - alembic>=1.13
  - jupyter_client>=8.6
  - nbclient>=0.10
  - nbgrader>=0.9.5,<0.10
  - psutil>=6
  - sqlalchemy>=2.0.30
  - traitlets>=5.14
  # Testing
  - hatchling>=1.25
  - hypothesis>=6.100
  - nbval>=0.11
  - pytest>=8.2
  - pytest-xdist>=3.6.1
  - pyyaml>=6.0.1
  - pip
  - pip:
      - epiweeks>=2.3
      - py-landlock>=0.1.1; sys_platform == 'linux'
      - pyseccomp>=0.1.2; sys_platform == 'linux'
      - -e .
