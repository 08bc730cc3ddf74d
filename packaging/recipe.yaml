# The conda package: rattler-build build --recipe packaging/recipe.yaml --channel conda-forge --output-dir FOLDER
package:
  name: sdgle
  version: 0.2.0

source:
  path: ..

build:
  number: 0
  script:
    # conda-forge has no Random123. CMake fetches it, unless this names a folder that holds it.
    env:
      RANDOM123: ${{ env.get("RANDOM123", default="") }}
    content:
      - CMAKE_ARGS="$CMAKE_ARGS -DSDGLE_NATIVE=OFF -DSDGLE_MPI=OFF -DSDGLE_OPENMM=OFF"
      - export CMAKE_ARGS="$CMAKE_ARGS ${RANDOM123:+-DRandom123_INCLUDE_DIR=$RANDOM123}"
      - export CMAKE_BUILD_PARALLEL_LEVEL="$CPU_COUNT"
      - $PYTHON -m pip install . --no-deps --no-build-isolation --verbose

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - cmake
    - make
  host:
    - python
    - pip
    - scikit-build-core >=0.10
    - nanobind >=2.5
    - cereal
    - cli11
    - eigen
    - fast_float
    - fmt
    - libgomp
    - nlohmann_json
    - tomlplusplus
    - zlib
  run:
    - python
    - numpy

tests:
  - script: python packaging/try_installed.py
    files:
      source:
        - packaging/try_installed.py

about:
  # The paper of the method, until the package has a page of its own.
  homepage: https://arxiv.org/abs/2509.07264
  summary: State-dependent generalized Langevin models from molecular dynamics
  license: MIT
  license_file: LICENSE

extra:
  recipe-maintainers:
    # Whoever submits the recipe gives their own account.
    - ${{ env.get("RECIPE_MAINTAINER", default="the-sdgle-authors") }}
