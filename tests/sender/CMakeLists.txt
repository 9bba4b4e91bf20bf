bc_add_test(carousel SOURCES test_carousel.c sample.c USES bc_carousel)
