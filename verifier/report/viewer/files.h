/* The viewer's source files, for the HTML report and for the server's page. */
#ifndef RELEVI_REPORT_VIEWER_FILES_H
#define RELEVI_REPORT_VIEWER_FILES_H

typedef struct {
    const char *name;
    const char *text;
} web_file_t;

/*
 * Each module comes after those that it imports; the table ends with a NULL name. The report joins
 * them into one by dropping their imports, so each import is one line and renames nothing, and no
 * two modules have a top-level name in common.
 */
extern const web_file_t viewer_modules[];
extern const web_file_t viewer_style;

#endif
