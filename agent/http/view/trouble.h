/* What is wrong with a device, in plain words: for its card, and for the top of the page. */
#ifndef AGENT_HTTP_VIEW_TROUBLE_H
#define AGENT_HTTP_VIEW_TROUBLE_H

#include "agent/http/view/diagnostics.h"
#include "agent/http/view/site_status.h"

enum trouble {
    TROUBLE_NONE,
    TROUBLE_OFFLINE,
    TROUBLE_ALARM, /* The instrument itself has reported something. */
};

/* Appends a <span> for each thing, and returns the gravest. `health` is the device's entry in the
 * diagnostics. */
enum trouble trouble_render(const struct device_status *status, struct span health,
                            struct text *html);

/* True of a switch that means trouble while it is on. */
bool point_is_problem(const np_point *point);

#endif
