// A placement planner in C: each item goes into the first cache with room on its way to the origin,
// the most requested first. Run it from the root of the checkout.

#include <reelcache.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int
by_falling_rate(const void* a, const void* b)
{
    double first = ((const reelcache_ItemDemand*)a)->rate;
    double second = ((const reelcache_ItemDemand*)b)->rate;
    return (first < second) - (first > second);
}

static bool
plan(void* context, reelcache_PlanningTask* task, const reelcache_ItemDemand* demand, size_t count,
     double* hits)
{
    reelcache_ItemDemand* sorted = malloc(count * sizeof *sorted + 1);
    bool ok = sorted != NULL;
    (void)context;
    if (ok)
    {
        qsort(memcpy(sorted, demand, count * sizeof *sorted), count, sizeof *sorted, by_falling_rate);
    }
    for (size_t i = 0; ok && i < count; ++i)
    {
        uint32_t node, next = sorted[i].node;
        bool placed = false;
        do
        {
            node = next;
            ok = reelcache_task_place(task, node, sorted[i].item, &placed) == REELCACHE_STATUS_OK &&
                 reelcache_task_upstream(task, node, sorted[i].item.video, &next) == REELCACHE_STATUS_OK;
        } while (ok && !placed && next != node);
        *hits += placed ? sorted[i].rate : 0;
    }
    free(sorted);
    return ok;
}

int
main(void)
{
    const char* shorter = "[\"duration=10min\", \"warmup=5min\"]";
    reelcache_PlannerCallbacks callbacks = {NULL, plan};
    reelcache_Engine* engine = NULL;
    const char* result = NULL;
    if (reelcache_register_planner("first-fit", "the first cache with room", &callbacks) ||
        reelcache_engine_new("examples/ripple/small.json", "first-fit", shorter, 1, false, &engine) ||
        reelcache_engine_run_fluid(engine, &result))
    {
        fprintf(stderr, "%s\n", reelcache_last_error());
        reelcache_engine_free(engine);
        return 1;
    }
    const char* key = "\"placed_bytes\":";
    double placed = atof(strstr(result, key) + strlen(key));
    printf("first-fit placed %.0f MB\n", placed / 1e6);
    reelcache_engine_free(engine);
    return placed > 0 ? 0 : 1;
}
