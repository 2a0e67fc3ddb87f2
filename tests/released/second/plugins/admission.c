// An admission rule, `small-first`: the cache nearest the consumer takes everything, and the others take an
// item the more readily the smaller it is. One that would fill `share` of the cache has an even chance.

#include <reelcache.h>

static bool
admits(const reelcache_Context* ctx, uint64_t key, uint64_t size, const reelcache_Passage* passage)
{
    (void)key;
    double even = ctx->number(ctx, "share") * ctx->own_capacity(ctx);
    bool admitted = passage->is_edge || ctx->random(ctx) * (even + size) < even;
    ctx->record(ctx, "admitted", admitted);
    return admitted;
}

REELCACHE_PLUGIN(add)
{
    reelcache_Part part = {.name = "small-first",
                           .summary = "above the edge, admits small items more often than large ones",
                           .options = "share=0.01",
                           .means = "admitted"};
    reelcache_AdmissionHooks hooks = {.admits = admits};
    add->admission(add, &part, &hooks);
}
