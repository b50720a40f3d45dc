/* A module for tests, which deletes keys at awkward moments. SMISMEMBER deletes its set and finds nothing, as on a
 * server where all the set's members have expired. And when a key or its members expire, the key "victim" is deleted. */
#include <stddef.h>
#include <string.h>

static void (*SetModuleAttribs)(void *ctx, const char *name, int version, int api_version);
static int (*CreateCommand)(void *, const char *, int (*)(void *, void **, int), const char *, int, int, int);
static void *(*RegisterCommandFilter)(void *ctx, void (*filter)(void *), int flags);
static void *(*CommandFilterArgGet)(void *command, int index);
static int (*CommandFilterArgReplace)(void *command, int index, void *string);
static int (*SubscribeToKeyspaceEvents)(void *, int, int (*)(void *, int, const char *, void *));
static void *(*CreateString)(void *ctx, const char *bytes, size_t len);
static const char *(*StringPtrLen)(const void *string, size_t *len);
static void *(*Call)(void *ctx, const char *name, const char *format, ...);
static void (*FreeCallReply)(void *reply);
static int (*ReplyWithArray)(void *ctx, long len);
static int (*ReplyWithLongLong)(void *ctx, long long value);

enum { SORTED_SET_EVENTS = 1 << 7, EXPIRY_EVENTS = 1 << 8 };
static const char STAND_IN[] = "deleter.smismember";

static void redirect(void *command) {
    if (strcmp(StringPtrLen(CommandFilterArgGet(command, 0), NULL), "SMISMEMBER") == 0)
        CommandFilterArgReplace(command, 0, CreateString(NULL, STAND_IN, strlen(STAND_IN)));
}

static int find_nothing(void *ctx, void **argv, int argc) {
    FreeCallReply(Call(ctx, "DEL", "s", argv[1]));
    ReplyWithArray(ctx, argc - 2);
    for (int i = 2; i < argc; i++) ReplyWithLongLong(ctx, 0);
    return 0;
}

static int on_event(void *ctx, int type, const char *event, void *key) {
    (void)type, (void)key;
    if (strstr(event, "expired")) FreeCallReply(Call(ctx, "DEL", "c", "victim"));
    return 0;
}

#define GET(name) (*(int (**)(const char *, void *))ctx)("RedisModule_" #name, (void *)&(name))

int RedisModule_OnLoad(void *ctx) {
    GET(SetModuleAttribs), GET(CreateCommand), GET(RegisterCommandFilter), GET(CommandFilterArgGet);
    GET(CommandFilterArgReplace), GET(SubscribeToKeyspaceEvents), GET(CreateString), GET(StringPtrLen), GET(Call);
    GET(FreeCallReply), GET(ReplyWithArray), GET(ReplyWithLongLong);
    SetModuleAttribs(ctx, "deleter", 1, 1);
    RegisterCommandFilter(ctx, redirect, 0);
    SubscribeToKeyspaceEvents(ctx, SORTED_SET_EVENTS | EXPIRY_EVENTS, on_event);
    return CreateCommand(ctx, STAND_IN, find_nothing, "readonly", 1, 1, 1);
}
