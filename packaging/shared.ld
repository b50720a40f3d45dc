/* For linking the installed shared library from the static one. */
EXTERN(RedisModule_OnLoad)
PROVIDE(RedisModule_OnLoad = zset_module_entry);
VERSION { { global: zset_*; RedisModule_OnLoad; local: zset_module_entry; *; }; }
