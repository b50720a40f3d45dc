/* A module for tests, with nothing but a data type, a setting and a subscription to keyspace events. */
#include <stddef.h>

static void (*SetModuleAttribs)(void *ctx, const char *name, int version, int api_version);
static void *(*CreateDataType)(void *ctx, const char *name, int version, void *methods);
static int (*RegisterBoolConfig)(void *, const char *, int, unsigned, int (*)(void), int (*)(void), void *, void *);
static int (*LoadConfigs)(void *ctx);
static int (*SubscribeToKeyspaceEvents)(void *ctx, int classes, int (*)(void));

enum { GENERIC_EVENTS = 1 << 2 };

static int zero(void) { return 0; }

#define GET(name) (*(int (**)(const char *, void *))ctx)("RedisModule_" #name, (void *)&(name))

int RedisModule_OnLoad(void *ctx) {
    /* The version of the methods, and none of them. */
    static size_t methods[8] = {1};
    GET(SetModuleAttribs), GET(CreateDataType), GET(RegisterBoolConfig), GET(LoadConfigs), GET(SubscribeToKeyspaceEvents);
    SetModuleAttribs(ctx, "minimal", 1, 1);
    CreateDataType(ctx, "minimal-t", 0, methods);
    RegisterBoolConfig(ctx, "flag", 0, 0, zero, zero, NULL, NULL);
    SubscribeToKeyspaceEvents(ctx, GENERIC_EVENTS, zero);
    return LoadConfigs(ctx);
}
