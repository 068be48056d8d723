# floe's C library. docs/c-api.md says how to use it.
cmake_minimum_required(VERSION 3.20)
file(STRINGS Cargo.toml floe_version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" floe_version "${floe_version}")
project(floe VERSION ${floe_version} LANGUAGES C
  DESCRIPTION "A hash map that threads, cores and interrupt handlers share without locks")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" floe_is_top_level)
include(targets/capi/cmake/library.cmake)
option(FLOE_INSTALL "Install floe with the project" ${floe_is_top_level})
if(FLOE_INSTALL)
  include(targets/capi/cmake/install.cmake)
endif()
