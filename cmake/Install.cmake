# The installed library, its CMake and pkg-config descriptions, and the Debian package.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/krysdp)
install(TARGETS krysdp EXPORT krysdpTargets)
install(DIRECTORY core/include/krysdp TYPE INCLUDE)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(PROGRAMS python/krysdp/check.py TYPE BIN RENAME krysdp-check)
install(EXPORT krysdpTargets NAMESPACE krysdp:: DESTINATION ${package_folder})
write_basic_package_version_file(krysdpConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/krysdpConfig.cmake.in krysdpConfig.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/krysdpConfig.cmake cmake/krysdpDependencies.cmake ${PROJECT_BINARY_DIR}/krysdpConfigVersion.cmake
        DESTINATION ${package_folder})

file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
get_filename_component(openblas_folder ${KRYSDP_OPENBLAS} DIRECTORY)
if(KRYSDP_HAS_MPFR)
  set(mpfr_flags "-lmpfr -lgmp")
endif()
configure_file(cmake/krysdp.pc.in krysdp.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/krysdp.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The krysdp developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The library is static, so a program that links it needs these too.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libopenblas-openmp-dev, liblapacke-dev, libsuitesparse-dev, libmatio-dev, libmpfr-dev, zlib1g-dev")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuplot-nox, coinor-csdp, sdpa, dsdp")
include(CPack)
