/* The files of gateway/web, which embed.cmake builds into the program. */
#ifndef BC_GATEWAY_ASSETS_H
#define BC_GATEWAY_ASSETS_H

typedef struct bc_asset {
    const char *name;
    const unsigned char *text; /* ends with a zero */
} bc_asset;

/* Ends with an entry that has no name. */
extern const bc_asset bc_assets[];

#endif
