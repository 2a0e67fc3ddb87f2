// A player, `affordable`: the highest level whose next segment would arrive, at a smoothed rate, within half
// of the time that it can spare. That is one segment's duration, and whatever is buffered above a reserve.

#include <reelcache.h>

#include <stdlib.h>

// The state of one viewing is its estimate, in seconds per byte. One quick cache hit moves that less than it
// would move a rate.
static void*
create(const reelcache_Context* ctx)
{
    (void)ctx;
    return calloc(1, sizeof(double));
}

static uint32_t
choose(const reelcache_Context* ctx, const reelcache_View* view)
{
    double spare = view->buffer_s - ctx->number(ctx, "reserve");
    double seconds = (view->segment_duration_s + (spare > 0 ? spare : 0)) / 2;
    double estimate = *(double*)ctx->state;
    uint32_t level = estimate > 0 ? view->levels - 1 : 0;
    while (level > 0 && ctx->segment_bytes(ctx, 0, level) * estimate > seconds)
    {
        --level;
    }
    return level;
}

static void
downloaded(const reelcache_Context* ctx, const reelcache_View* view, const reelcache_Download* download)
{
    double* estimate = ctx->state;
    double pace = download->time_s / download->bytes;
    *estimate = *estimate > 0 ? 0.7 * *estimate + 0.3 * pace : pace;
    ctx->record(ctx, "buffer_s", view->buffer_s);
}

REELCACHE_PLUGIN(add)
{
    reelcache_Part part = {.name = "affordable",
                           .summary = "spends half of the buffer above a reserve on each download",
                           .options = "reserve=10s",
                           .means = "buffer_s",
                           .create = create,
                           .destroy = free};
    reelcache_PlayerHooks hooks = {.choose = choose, .downloaded = downloaded};
    add->player(add, &part, &hooks);
}
