/* Paho comes with and without OpenSSL, which costs half a megabyte of private memory. Each is
 * linked into a module that exports one of these tables, and is loaded when a broker needs it. */
#ifndef AGENT_UPLINK_MQTT_LIBRARY_H
#define AGENT_UPLINK_MQTT_LIBRARY_H

#include "agent/system/install.h"

#include <MQTTClient.h>

#define PAHO_FUNCTIONS(EACH)                                                                       \
    EACH(MQTTClient_setTraceLevel)                                                                 \
    EACH(MQTTClient_createWithOptions)                                                             \
    EACH(MQTTClient_setCallbacks)                                                                  \
    EACH(MQTTClient_setPublished)                                                                  \
    EACH(MQTTClient_setDisconnected)                                                               \
    EACH(MQTTClient_setCommandTimeout)                                                             \
    EACH(MQTTClient_connect)                                                                       \
    EACH(MQTTClient_connect5)                                                                      \
    EACH(MQTTClient_isConnected)                                                                   \
    EACH(MQTTClient_publish5)                                                                      \
    EACH(MQTTClient_subscribe5)                                                                    \
    EACH(MQTTClient_unsubscribe5)                                                                  \
    EACH(MQTTClient_disconnect5)                                                                   \
    EACH(MQTTClient_destroy)                                                                       \
    EACH(MQTTClient_freeMessage)                                                                   \
    EACH(MQTTClient_free)                                                                          \
    EACH(MQTTClient_strerror)                                                                      \
    EACH(MQTTResponse_free)                                                                        \
    EACH(MQTTProperties_add)                                                                       \
    EACH(MQTTProperties_free)

struct paho {
/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declarator. */
#define PAHO_MEMBER(function) __typeof__(function) *function;
    PAHO_FUNCTIONS(PAHO_MEMBER)
#undef PAHO_MEMBER
};

extern MODULE_EXPORT const struct paho ninepin_paho;

#endif
