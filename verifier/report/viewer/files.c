#include "verifier/report/viewer/files.h"

#include <stddef.h>

#include "common/base/embed.h"

EMBED(viewer_css, "verifier/report/viewer/viewer.css");
EMBED(viewer_dom_js, "verifier/report/viewer/dom.js");
EMBED(viewer_change_js, "verifier/report/viewer/change.js");
EMBED(viewer_table_js, "verifier/report/viewer/table.js");
EMBED(viewer_lanes_js, "verifier/report/viewer/lanes.js");
EMBED(viewer_flow_js, "verifier/report/viewer/flow.js");
EMBED(viewer_stepper_js, "verifier/report/viewer/stepper.js");

const web_file_t viewer_style = {"viewer.css", viewer_css};

const web_file_t viewer_modules[] = {
    {"dom.js", viewer_dom_js},
    {"change.js", viewer_change_js},
    {"table.js", viewer_table_js},
    {"lanes.js", viewer_lanes_js},
    {"flow.js", viewer_flow_js},
    {"stepper.js", viewer_stepper_js},
    {NULL},
};
