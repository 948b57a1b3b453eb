# SPDX-License-Identifier: Apache-2.0
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/manual\\.cpp$")
add_library(srv6_common STATIC ${sources})
target_link_libraries(srv6_common PUBLIC fmt::fmt nlohmann_json::nlohmann_json Threads::Threads
  PRIVATE PkgConfig::RAPIDJSON spdlog::spdlog)

# Only the two programs need CLI11.
add_library(srv6_manual STATIC manual.cpp)
target_link_libraries(srv6_manual PUBLIC srv6_common CLI11::CLI11)
