sdgle_library(sampling PUBLIC sdgle::files PRIVATE ZLIB::ZLIB HEADERS cereal::cereal)
include(${PROJECT_SOURCE_DIR}/cmake/engines.cmake)
sdgle_variants(sampling)
