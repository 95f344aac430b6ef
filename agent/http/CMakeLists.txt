# The status page: a module, so that an agent without `http.listen` pays nothing for it.

pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)

# Each file of assets/ becomes a list of its bytes, for #include.
file(GLOB assets CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} assets/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset IN LISTS assets)
  file(READ ${asset} hex HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
  file(CONFIGURE OUTPUT ${asset}.inc CONTENT "${bytes}\n")
endforeach()

ninepin_library(agent_http DIRECTORY view LINK agent_system model m)
ninepin_module(http FOLDER modules SOURCES clients.c peers.c server.c
  LINK agent_http PkgConfig::microhttpd)
target_include_directories(http PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
