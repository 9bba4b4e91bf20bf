bc_add_module(bc_carousel SOURCES core/pacer.c core/carousel.c USES bc_proto)
