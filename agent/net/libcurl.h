/* The functions of libcurl that are used. Include this in place of <curl/curl.h>. */
#ifndef RELEVI_NET_LIBCURL_H
#define RELEVI_NET_LIBCURL_H

#include <curl/curl.h>

#include "verifier/cli/on_demand.h"

#define LIBCURL_FILE "libcurl.so.4"

#define curl_easy_cleanup ON_DEMAND(LIBCURL_FILE, curl_easy_cleanup)
#define curl_easy_escape ON_DEMAND(LIBCURL_FILE, curl_easy_escape)
#define curl_easy_init ON_DEMAND(LIBCURL_FILE, curl_easy_init)
#define curl_easy_nextheader ON_DEMAND(LIBCURL_FILE, curl_easy_nextheader)
#define curl_easy_perform ON_DEMAND(LIBCURL_FILE, curl_easy_perform)
#define curl_easy_strerror ON_DEMAND(LIBCURL_FILE, curl_easy_strerror)
#define curl_free ON_DEMAND(LIBCURL_FILE, curl_free)
#define curl_mime_addpart ON_DEMAND(LIBCURL_FILE, curl_mime_addpart)
#define curl_mime_data ON_DEMAND(LIBCURL_FILE, curl_mime_data)
#define curl_mime_free ON_DEMAND(LIBCURL_FILE, curl_mime_free)
#define curl_mime_init ON_DEMAND(LIBCURL_FILE, curl_mime_init)
#define curl_mime_name ON_DEMAND(LIBCURL_FILE, curl_mime_name)
#define curl_slist_append ON_DEMAND(LIBCURL_FILE, curl_slist_append)
#define curl_slist_free_all ON_DEMAND(LIBCURL_FILE, curl_slist_free_all)
#define curl_url ON_DEMAND(LIBCURL_FILE, curl_url)
#define curl_url_cleanup ON_DEMAND(LIBCURL_FILE, curl_url_cleanup)
#define curl_url_get ON_DEMAND(LIBCURL_FILE, curl_url_get)
#define curl_url_set ON_DEMAND(LIBCURL_FILE, curl_url_set)

/* These replace the macros with which libcurl checks types, so `make lint` compiles without them.
 */
#ifndef KEEP_CURL_TYPE_CHECKS
#undef curl_easy_getinfo
#undef curl_easy_setopt
#define curl_easy_getinfo ON_DEMAND(LIBCURL_FILE, curl_easy_getinfo)
#define curl_easy_setopt ON_DEMAND(LIBCURL_FILE, curl_easy_setopt)
#endif

#endif
