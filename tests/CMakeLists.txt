include(GoogleTest)

# sdgle_tests(FOLDER LIBRARY...): the program test_FOLDER from the sources in tests/FOLDER.
function(sdgle_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(test_${folder} ${sources})
  set_target_properties(test_${folder} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(test_${folder} PRIVATE GTest::gtest_main GTest::gmock ${ARGN})
  target_compile_definitions(test_${folder} PRIVATE SDGLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # The time goes into the libraries under test, so the tests themselves are compiled quickly.
  target_compile_options(test_${folder} PRIVATE -O1)
  sdgle_unite(test_${folder})
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES ENVIRONMENT OMP_WAIT_POLICY=passive)
endfunction()

sdgle_tests(core sdgle::core cereal::cereal)
sdgle_tests(autodiff sdgle::nn)
sdgle_tests(models sdgle::models sdgle::simulation cereal::cereal)
sdgle_tests(files sdgle::files ZLIB::ZLIB)
sdgle_tests(sampling sdgle::sampling nlohmann_json::nlohmann_json)
sdgle_tests(engines sdgle::pipeline)
add_subdirectory(engines/ranked)
sdgle_tests(simulation sdgle::simulation)
sdgle_tests(fit sdgle::analysis cereal::cereal)
sdgle_tests(report sdgle::analysis nlohmann_json::nlohmann_json)
sdgle_tests(run sdgle::pipeline nlohmann_json::nlohmann_json)
if(SDGLE_LEVELS)
  sdgle_tests(paths sdgle::fit nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
  file(STRINGS /proc/cpuinfo has_avx512 REGEX avx512vl LIMIT_COUNT 1)
  foreach(level IN LISTS SDGLE_LEVELS)
    # The test cannot load what this processor cannot run.
    if(level STREQUAL x86-64-v4 AND NOT has_avx512)
      continue()
    endif()
    get_property(variants GLOBAL PROPERTY SDGLE_VARIANTS_${level})
    add_dependencies(test_paths ${variants})
  endforeach()
endif()
sdgle_tests(cli sdgle::models nlohmann_json::nlohmann_json)
target_compile_definitions(test_cli PRIVATE SDGLE_PROGRAM="$<TARGET_FILE:sdgle>")
add_dependencies(test_cli sdgle)

add_test(NAME InstalledPackage COMMAND ${CMAKE_COMMAND} -DBUILD=${PROJECT_BINARY_DIR}
  -DPREFIX=${CMAKE_CURRENT_BINARY_DIR}/installed -P ${CMAKE_CURRENT_SOURCE_DIR}/consumer/run.cmake)
set_tests_properties(InstalledPackage PROPERTIES COST 100 DISABLED ${SDGLE_SANITIZE})

# The README's main job.
add_test(NAME PolymerExperiment COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:sdgle-polymer>
  -DFOLDER=${CMAKE_CURRENT_BINARY_DIR}/polymer -P ${CMAKE_CURRENT_SOURCE_DIR}/polymer_experiment.cmake)
set_tests_properties(PolymerExperiment PROPERTIES COST 300 ENVIRONMENT OMP_NUM_THREADS=1 DISABLED ${SDGLE_SANITIZE})

if(SDGLE_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  add_test(NAME Python COMMAND Python::Interpreter -m pytest -q -rs -p no:cacheprovider
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(Python PROPERTIES COST 200 ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;OMP_NUM_THREADS=1")
endif()
