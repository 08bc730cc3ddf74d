# Finds the dependencies. A header-only one that is not installed is fetched, at a pinned version.

include(FetchContent)
if(POLICY CMP0135)
  cmake_policy(SET CMP0135 NEW)
endif()

find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(ZLIB REQUIRED)

# sdgle_headers(PACKAGE TARGET URL FOLDER [VERSION V] [LATER V] [HEADER H] [DEFINITION D]): TARGET from the installed CMake
# package or, for a library without one, from its installed HEADER; or else from FOLDER of the archive at URL.
function(sdgle_headers package target url folder)
  cmake_parse_arguments(arg "" "VERSION;LATER;HEADER;DEFINITION" "" ${ARGN})
  if(arg_HEADER AND NOT SDGLE_FETCH)
    find_path(${package}_INCLUDE_DIR ${arg_HEADER})
    set(headers ${${package}_INCLUDE_DIR})
  elseif(NOT SDGLE_FETCH)
    find_package(${package} ${arg_VERSION} QUIET NO_MODULE)
    # A later major version serves too, though it does not say so.
    if(NOT TARGET ${target} AND arg_LATER)
      find_package(${package} ${arg_LATER} QUIET NO_MODULE)
    endif()
    if(TARGET ${target})
      return()
    endif()
  endif()
  if(NOT headers)
    message(STATUS "sdgle: fetching ${package}")
    # A SOURCE_SUBDIR that does not exist keeps the library's own build out of ours.
    FetchContent_Declare(${package} URL ${url} SOURCE_SUBDIR headers-only)
    FetchContent_MakeAvailable(${package})
    FetchContent_GetProperties(${package} SOURCE_DIR source)
    set(headers ${source}/${folder})
    set(SDGLE_FETCHED_${package} ${headers} PARENT_SCOPE)
  endif()
  add_library(${target} INTERFACE IMPORTED)
  target_include_directories(${target} INTERFACE ${headers})
  target_compile_definitions(${target} INTERFACE ${arg_DEFINITION})
endfunction()

set(github https://github.com)
sdgle_headers(Eigen3 Eigen3::Eigen https://gitlab.com/libeigen/eigen/-/archive/3.4.0/eigen-3.4.0.tar.gz . VERSION 3.4 LATER 5)
sdgle_headers(fmt fmt::fmt ${github}/fmtlib/fmt/archive/refs/tags/9.1.0.tar.gz include DEFINITION FMT_HEADER_ONLY)
sdgle_headers(cereal cereal::cereal ${github}/USCiLab/cereal/archive/refs/tags/v1.3.2.tar.gz include)
sdgle_headers(CLI11 CLI11::CLI11 ${github}/CLIUtils/CLI11/archive/refs/tags/v2.1.2.tar.gz include)
sdgle_headers(nlohmann_json nlohmann_json::nlohmann_json ${github}/nlohmann/json/archive/refs/tags/v3.11.2.tar.gz include)
sdgle_headers(tomlplusplus tomlplusplus::tomlplusplus ${github}/marzer/tomlplusplus/archive/refs/tags/v3.3.0.tar.gz include)
sdgle_headers(Random123 Random123::Random123 ${github}/DEShawResearch/random123/archive/refs/tags/v1.14.0.tar.gz include
  HEADER Random123/threefry.h)
sdgle_headers(FastFloat FastFloat::fast_float ${github}/fastfloat/fast_float/archive/refs/tags/v3.9.0.tar.gz include
  HEADER fast_float/fast_float.h)
