# SPDX-License-Identifier: Apache-2.0
# add_layer(NAME [USES LAYER...] [ALONE SOURCE...]) makes the library srv6_NAME of the folder NAME.
#
# It can use only layers that were added before it, so there is no cycle. tests/unit/test_sources.py reads
# these calls, and fails on an include of a layer that is not among those used, directly or through others.
# ALONE keeps sources out of the unity build.
function(add_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "USES;ALONE")
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(srv6_${name} STATIC ${sources})
  foreach(used IN LISTS layer_USES)
    if(NOT TARGET srv6_${used})
      message(FATAL_ERROR "${name} cannot use ${used}, which is no layer below it")
    endif()
    target_link_libraries(srv6_${name} PUBLIC srv6_${used})
  endforeach()
  foreach(source IN LISTS layer_ALONE)
    set_source_files_properties(${name}/${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endforeach()
endfunction()
