/* Where a request stands in the file system, as far as httpd's other modules are concerned. */
#ifndef XQ_HTTP_STORAGE_H
#define XQ_HTTP_STORAGE_H

#include <httpd.h>

/*
 * The map_to_storage phase for one of our handlers. The location is taken to be a folder, whatever is on the
 * disk, and the rest of the path becomes path_info. <Directory> and <Files> sections apply as usual.
 */
int xq_map_to_storage(request_rec *r);

#endif
