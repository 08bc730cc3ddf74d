cmake_minimum_required(VERSION 3.22)
project(sdgle VERSION 0.2.0 LANGUAGES C CXX)

option(SDGLE_NATIVE "Use this machine's own vector instructions; if off, they are picked at run time" ON)
option(SDGLE_TESTS "Build the tests, where GoogleTest is installed" ON)
option(SDGLE_UNITY "Compile each folder as one source, which is faster from scratch" ON)
option(SDGLE_BENCH "Build the programs of bench/" OFF)
option(SDGLE_PYTHON "Build the Python package; needs nanobind" OFF)
option(SDGLE_FETCH "Fetch the header-only dependencies even where they are installed" OFF)
option(SDGLE_WERROR "Treat warnings as errors" OFF)
option(SDGLE_FUZZ "Build the libFuzzer targets; needs Clang" OFF)
option(SDGLE_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

# In the order that includes run: a folder includes only from those before it.
set(SDGLE_LIBRARIES core autodiff nn models files sampling simulation fit analysis pipeline released)
foreach(folder ${SDGLE_LIBRARIES} cli)
  add_subdirectory(${folder})
endforeach()

# A wheel holds the package and the command alone.
if(NOT SKBUILD)
  add_subdirectory(experiments)
  include(cmake/install.cmake)
endif()

if(SDGLE_PYTHON)
  add_subdirectory(python)
endif()

if(SDGLE_BENCH)
  add_subdirectory(bench)
endif()

if(SDGLE_FUZZ)
  add_subdirectory(fuzz)
endif()

if(SDGLE_TESTS)
  find_package(GTest)
  if(GTest_FOUND)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()
