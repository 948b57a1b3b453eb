# SPDX-License-Identifier: Apache-2.0
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(srv6_yang STATIC ${sources})
# yaml-cpp declares a Node and never defines it, which clang-tidy takes for a slip if it sees ours too.
set_source_files_properties(yaml_syntax.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(srv6_yang PUBLIC srv6_common PRIVATE PkgConfig::YANG nlohmann_json::nlohmann_json yaml-cpp)

set(SRV6_YUMA_DIR /usr/share/yuma CACHE PATH "Where libyuma-base keeps the standard YANG modules")
file(GLOB modules CONFIGURE_DEPENDS modules/*.yang)
embed_files(srv6_yang embedded_yang_modules ${modules}
  "${SRV6_YUMA_DIR}/nmda-modules/ietf/ietf-interfaces@2018-02-20.yang"
  "${SRV6_YUMA_DIR}/nmda-modules/ietf/ietf-routing@2018-03-13.yang"
  "${SRV6_YUMA_DIR}/modules/ietf/ietf-network@2018-02-26.yang"
  "${SRV6_YUMA_DIR}/modules/ietf/ietf-network-topology@2018-02-26.yang"
  "${SRV6_YUMA_DIR}/modules/ietf/iana-if-type@2014-05-08.yang")
