/* The keys that a cloud service's dialect adds to a broker, and the values for which that service
 * would close the connection. */
#ifndef AGENT_CONFIG_CLOUD_H
#define AGENT_CONFIG_CLOUD_H

#include "agent/config/config.h"

/* After the other keys, and before the defaults of `name` and `client_id`. */
void cloud_read(np_options *entry, struct broker_settings *broker);

#endif
