# Defines floe::floe, and floe::shared where there are shared libraries. cargo builds an archive,
# `seal` makes one object of it, and the project's own toolchain makes the libraries of that.
include(GNUInstallDirs)
get_property(floe_can_share GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
get_filename_component(floe_capi "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)

set(FLOE_RUST_TARGET "" CACHE STRING "Rust's name for the target; needed for a cross build")
set(FLOE_FEATURES default CACHE STRING "Features of the library, as a list; may be empty")
set(FLOE_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(FLOE_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH REQUIRED)
find_program(FLOE_RUSTC rustc HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH REQUIRED)

if(CMAKE_CROSSCOMPILING AND NOT FLOE_RUST_TARGET)
  message(FATAL_ERROR "For a cross build of floe, set FLOE_RUST_TARGET, such as thumbv7m-none-eabi")
endif()
if(APPLE OR WIN32)
  message(FATAL_ERROR "floe's C library is for ELF targets")
endif()

string(REPLACE ";" "," floe_features "${FLOE_FEATURES}")
set(floe_archive "${FLOE_CARGO_DIR}/${FLOE_RUST_TARGET}/release/libfloe_unsealed.a")
set(floe_object "${PROJECT_BINARY_DIR}/floe.o")
set(floe_for_size "$<$<CONFIG:MinSizeRel>:CARGO_PROFILE_RELEASE_OPT_LEVEL=s>")
set(floe_for_target "")
if(FLOE_RUST_TARGET)
  set(floe_for_target --target "${FLOE_RUST_TARGET}")
endif()

# Only cargo knows what is out of date, so this always runs. An unchanged object keeps its date.
add_custom_target(floe_object
  COMMAND "${CMAKE_COMMAND}" -E env "CARGO_TARGET_DIR=${FLOE_CARGO_DIR}" ${floe_for_size}
          "${FLOE_CARGO}" build ${floe_for_target} --quiet --locked --release
          --no-default-features "--features=${floe_features}"
  COMMAND "${CMAKE_COMMAND}" -E env "RUSTC=${FLOE_RUSTC}"
          sh seal "${floe_archive}" "${floe_object}.new"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${floe_object}.new" "${floe_object}"
  BYPRODUCTS "${floe_object}"
  WORKING_DIRECTORY "${floe_capi}"
  COMMENT "Building floe with cargo"
  COMMAND_EXPAND_LISTS VERBATIM)

function(floe_add_library target kind public_name)
  add_library(${target} ${kind} "${floe_object}")
  add_library(floe::${public_name} ALIAS ${target})
  add_dependencies(${target} floe_object)
  set_target_properties(${target} PROPERTIES
    LINKER_LANGUAGE C OUTPUT_NAME floe EXPORT_NAME ${public_name})
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${floe_capi}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
  set(floe_libraries ${floe_libraries} ${target} PARENT_SCOPE)
endfunction()

set(floe_libraries "")
floe_add_library(floe_static STATIC floe)
if(floe_can_share)
  floe_add_library(floe_shared SHARED shared)
  set_target_properties(floe_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()
