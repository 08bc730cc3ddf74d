sdgle_library(files PUBLIC sdgle::core PRIVATE ZLIB::ZLIB HEADERS FastFloat::fast_float)
sdgle_variants(files)
