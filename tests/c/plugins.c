// Plug-ins from C, and the examples under valgrind. Run it from the root of the checkout, after make has
// built them.

#include "expect.h"

#include <stdlib.h>

static const char* const SHORT_RUN = "[\"duration=4min\", \"warmup=1min\", \"catalog.videos=4\", "
                                     "\"catalog.segments=10\", \"caches.0.size=10MB\", "
                                     "\"viewers.0.count=1\", \"viewers.0.session_gap=60s\"]";

// Gives the status, and on success one metric.
static reelcache_Status
run(const char* scheme, const char* key, double* value)
{
    reelcache_Engine* engine = NULL;
    const char* json = NULL;
    reelcache_Status status =
        reelcache_engine_new("examples/ripple/small.json", scheme, SHORT_RUN, 1, false, &engine);
    status = status ? status : reelcache_engine_run_fluid(engine, &json);
    const char* found = json ? strstr(json, key) : NULL;
    *value = found ? atof(found + strlen(key)) : 0;
    reelcache_engine_free(engine);
    return status;
}

static void
each_example_runs_and_acts(void)
{
    const char* const examples[][3] = {{"eviction", "bimodal", "\"hit_ratio\":"},
                                       {"admission", "small-first", "\"small-first.admitted\":"},
                                       {"planner", "densest-first", "\"placed_bytes\":"},
                                       {"forwarding", "gossip", "\"gossip.followed\":"},
                                       {"player", "lru+affordable", "\"affordable.buffer_s\":"}};
    for (size_t i = 0; i < sizeof examples / sizeof *examples; ++i)
    {
        char path[64];
        double value;
        snprintf(path, sizeof path, "build/plugins/%s.so", examples[i][0]);
        EXPECT_OK(reelcache_load_plugin(path));
        EXPECT_OK(reelcache_load_plugin(path));
        EXPECT_OK(run(examples[i][1], examples[i][2], &value));
        EXPECT(value > 0);
    }
}

static void
a_lone_viewer_takes_a_player_and_a_meter_reports_its_metric(void)
{
    const char* settings[] = {"videos=1",       "segments=1", "segment_duration=2s",
                              "bitrates=4kbps", "video=0",    "player=affordable"};
    reelcache_Viewer* viewer = NULL;
    reelcache_Meter* meter = NULL;
    reelcache_Action action;
    const char* json = "";
    EXPECT_OK(reelcache_viewer_new(settings, 6, 1, 0, &viewer) || reelcache_meter_new("0s", &meter) ||
              reelcache_viewer_set_present(viewer, true) || reelcache_viewer_advance(viewer, 0) ||
              reelcache_viewer_next_action(viewer, &action) || reelcache_viewer_advance(viewer, 0.25) ||
              reelcache_viewer_on_data(viewer, action.chunk, 1000, 1, false) ||
              reelcache_meter_add_viewer(meter, viewer) ||
              reelcache_meter_result(meter, 1, "none", 1, &json));
    // The one segment is all that the buffer holds.
    EXPECT(strstr(json, "\"affordable.buffer_s\":2.0") != NULL);
    reelcache_meter_free(meter);
    reelcache_viewer_free(viewer);
}

static void
a_bad_answer_ends_the_run_and_leaks_nothing(void)
{
    double value;
    EXPECT_OK(reelcache_load_plugin("build/plugins/faulty.so"));
    EXPECT_ERROR(run("bad-victim", "", &value), BAD_INPUT,
                 "`bad-victim`, in `evict`: it chose key 987654321");
    EXPECT_ERROR(run("bad-message", "", &value), BAD_INPUT, "`send`: the body has 8001 bytes");
    EXPECT_ERROR(run("lru+bad-level", "", &value), BAD_INPUT, "there is no level 4");
    EXPECT_ERROR(run("bimodal:p=2", "", &value), BAD_INPUT, "in `create`: `p` must be from 0 to 1");
    EXPECT_ERROR(reelcache_load_plugin("build/plugins/nothing.so"), BAD_INPUT, "nothing.so: cannot read");
    EXPECT_ERROR(reelcache_load_plugin(NULL), NULL_POINTER, "path");
}

static bool
is_even(const reelcache_Context* ctx, uint64_t key, uint64_t size, const reelcache_Passage* passage)
{
    (void)ctx, (void)size;
    return key % 2 == 0 && !passage;
}

REELCACHE_PLUGIN(add)
{
    add->admission(add, &(reelcache_Part){.name = "even"},
                   &(reelcache_AdmissionHooks){.admits = is_even, .ignores_passage = true});
}

static void
a_plug_in_may_be_compiled_into_the_program(void)
{
    reelcache_Cache* cache;
    reelcache_Offer odd, even;
    EXPECT_OK(reelcache_add_plugin(&reelcache_plugin));
    EXPECT_ERROR(reelcache_add_plugin(&reelcache_plugin), BAD_INPUT, "the name `even` is taken");
    EXPECT_OK(reelcache_cache_new("fifo+even", 10, 1, &cache));
    EXPECT_OK(reelcache_cache_offer(cache, 1, 1, NULL, &odd));
    EXPECT_OK(reelcache_cache_offer(cache, 2, 1, NULL, &even));
    EXPECT(!odd.stored && even.stored);
    reelcache_cache_free(cache);
}

int
main(void)
{
    each_example_runs_and_acts();
    a_lone_viewer_takes_a_player_and_a_meter_reports_its_metric();
    a_bad_answer_ends_the_run_and_leaks_nothing();
    a_plug_in_may_be_compiled_into_the_program();
    return report();
}
