# Installs the header, the libraries, a package for find_package and a file for pkg-config.
include(CMakePackageConfigHelpers)

install(FILES "${floe_capi}/include/floe.h" TYPE INCLUDE)
install(TARGETS ${floe_libraries} EXPORT floe)
install(EXPORT floe NAMESPACE floe:: FILE floe-config.cmake
  DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/floe")

# A later version keeps all that an earlier one has.
write_basic_package_version_file(floe-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/floe-config-version.cmake"
  DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/floe")

# Its paths are relative to the file itself, so that the installed tree can move.
file(RELATIVE_PATH floe_includedir
  "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file("${CMAKE_CURRENT_LIST_DIR}/floe.pc.in" floe.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/floe.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
