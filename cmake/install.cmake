# cmake --install and CPack.

include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/sdgle)
list(TRANSFORM SDGLE_LIBRARIES PREPEND sdgle_ OUTPUT_VARIABLE libraries)
add_library(sdgle_all INTERFACE)
add_library(sdgle::sdgle ALIAS sdgle_all)
target_link_libraries(sdgle_all INTERFACE ${libraries})
set_target_properties(sdgle_all PROPERTIES EXPORT_NAME sdgle)
set_target_properties(sdgle_options PROPERTIES EXPORT_NAME options)

install(TARGETS sdgle sdgle-polymer sdgle-alanine)
install(TARGETS ${libraries} sdgle_options sdgle_all EXPORT sdgle)
sdgle_install_variants(${CMAKE_INSTALL_LIBDIR})
include(${CMAKE_CURRENT_LIST_DIR}/headers.cmake)
install(DIRECTORY experiments/alanine examples DESTINATION share/sdgle PATTERN *.?pp EXCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR})

# The public headers include these two, so a fetched copy goes with them.
if(SDGLE_FETCHED_Eigen3)
  install(DIRECTORY ${SDGLE_FETCHED_Eigen3}/Eigen DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/sdgle)
endif()
if(SDGLE_FETCHED_fmt)
  install(DIRECTORY ${SDGLE_FETCHED_fmt}/fmt DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/sdgle)
endif()
set(SDGLE_PACKAGES_FETCHED "")
foreach(package Eigen3 fmt tomlplusplus)
  if(SDGLE_FETCHED_${package})
    list(APPEND SDGLE_PACKAGES_FETCHED ${package})
  endif()
endforeach()

install(EXPORT sdgle NAMESPACE sdgle:: FILE sdgleTargets.cmake DESTINATION ${package_folder})
configure_file(cmake/sdgleConfig.cmake.in sdgleConfig.cmake @ONLY)
write_basic_package_version_file(sdgleConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/sdgleConfig.cmake ${PROJECT_BINARY_DIR}/sdgleConfigVersion.cmake
  DESTINATION ${package_folder})

set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "State-dependent generalized Langevin models from molecular dynamics")
set(CPACK_PACKAGE_CONTACT "The sdgle authors")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gnuplot-nox)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libeigen3-dev, libfmt-dev, libtomlplusplus-dev, zlib1g-dev")
include(CPack)
