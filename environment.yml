# For conda and Binder. A test keeps this list in step with pyproject.toml. The stored outputs are those of the
# versions in requirements.lock.
name: fbilib
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder reads only an exact version, and otherwise starts from its own default
  - formulaic>=1.1
  - inflate64>=1.0.1
  - ipykernel>=6.29.5
  - ipython>=8.18
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyterlab>=4
  - latex2mathml>=3.77
  - lazy_loader>=0.4
  - markdown-it-py>=3
  - matplotlib>=3.9
  - mdit-py-plugins>=0.4
  - nbconvert>=7
  - nbformat>=5.9
  - nbval>=0.11
  - numpy>=2
  - openpyxl>=3.1
  - pandas>=2.2.2
  - papermill>=2.6
  - pyarrow>=16
  - pygments>=2.18
  - pytest-xdist>=3
  - pytest>=8
  - python-calamine>=0.4
  - python-docx>=1.1
  - pyyaml>=6
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xlsxwriter>=3.2
  - pip
  - pip:
      - pyreadstat>=1.3
      - -e .
