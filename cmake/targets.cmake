# What every target shares, and the functions that declare one.

add_library(sdgle_options INTERFACE)
target_include_directories(sdgle_options INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/sdgle>)
target_compile_features(sdgle_options INTERFACE cxx_std_20)
target_link_libraries(sdgle_options INTERFACE OpenMP::OpenMP_CXX)
# Eigen's own threads would make sums depend on the thread count.
target_compile_definitions(sdgle_options INTERFACE EIGEN_DONT_PARALLELIZE)
if(SDGLE_NATIVE)
  # On the interface, because Eigen's alignment follows the vector width.
  target_compile_options(sdgle_options INTERFACE -march=native)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_compile_options(sdgle_options INTERFACE -mprefer-vector-width=512)
  endif()
endif()
include(${CMAKE_CURRENT_LIST_DIR}/variants.cmake)

add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno -fno-trapping-math -ffp-contract=fast -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # GCC 12 reports these inside its own AVX-512 intrinsics and std::string.
  add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized -Wno-restrict -Wno-psabi)
endif()
# C++20's designated initialisers leave the other members at their defaults.
add_compile_options(-Wno-missing-field-initializers)
if(SDGLE_WERROR)
  add_compile_options(-Werror)
endif()
if(SDGLE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()
if(SDGLE_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# sdgle_unite(TARGET): compiles the sources of each folder as one, which saves reading Eigen anew for each.
# Names in unnamed namespaces must therefore differ within a folder.
function(sdgle_unite target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SDGLE_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# sdgle_library(NAME [PUBLIC ...] [PRIVATE ...] [HEADERS ...]): the target sdgle::NAME from the sources below this
# folder. HEADERS are header-only libraries that its users do not need.
function(sdgle_library name)
  cmake_parse_arguments(arg "" "" HEADERS ${ARGN})
  list(TRANSFORM arg_HEADERS REPLACE ".+" "$<BUILD_INTERFACE:\\0>")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  file(GLOB_RECURSE headers CONFIGURE_DEPENDS *.hpp)
  add_library(sdgle_${name} ${SDGLE_LIBRARY_TYPE} ${sources} ${headers})
  add_library(sdgle::${name} ALIAS sdgle_${name})
  set_target_properties(sdgle_${name} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  target_link_libraries(sdgle_${name} PUBLIC sdgle_options ${arg_UNPARSED_ARGUMENTS} PRIVATE ${arg_HEADERS})
  sdgle_unite(sdgle_${name})
endfunction()
