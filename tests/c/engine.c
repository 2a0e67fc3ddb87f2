// A host of the simplest kind, in which packets take no time, drives the engine through the header.

#include "expect.h"

#include <math.h>

static const char* const SCENARIO = "tests/c/line.json";
enum
{
    EDGE,
    SERVER,
    VIEWER
};

static unsigned bytes_from[3];
static unsigned segments;

// Takes an Interest up until a node answers, and its Data back down.
static void
carry(reelcache_Engine* engine, uint32_t node, const reelcache_Action* interest)
{
    reelcache_Decision decision;
    reelcache_LinkInfo link;
    EXPECT_OK(reelcache_engine_on_interest(engine, node, interest->chunk, interest->nonce, &decision));
    if (decision.kind != REELCACHE_DECISION_KIND_FORWARD)
    {
        EXPECT(decision.kind ==
               (node == SERVER ? REELCACHE_DECISION_KIND_PRODUCE : REELCACHE_DECISION_KIND_SERVE));
        bytes_from[node] += decision.payload_bytes;
        return;
    }
    EXPECT_OK(reelcache_engine_link(engine, decision.link, &link));
    carry(engine, link.a == node ? link.b : link.a, interest);
    EXPECT_OK(reelcache_engine_on_data(engine, node, interest->chunk));
}

static void
the_second_viewing_comes_from_the_cache(void)
{
    reelcache_Engine* engine = NULL;
    reelcache_RunInfo run;
    reelcache_Action action;
    reelcache_Items held;
    const char* result = "";
    EXPECT_OK(reelcache_engine_new(SCENARIO, NULL, NULL, 1, true, &engine));
    EXPECT_OK(reelcache_engine_info(engine, &run));
    EXPECT(run.nodes == 3 && run.links == 2 && run.duration_s == 5);
    for (double now = 0; now < run.duration_s;)
    {
        EXPECT_OK(reelcache_engine_next_wake(engine, &now));
        EXPECT_OK(reelcache_engine_advance(engine, fmin(now, run.duration_s)));
        while (!reelcache_engine_next_action(engine, &action) && action.kind != REELCACHE_ACTION_KIND_NONE)
        {
            segments += action.kind == REELCACHE_ACTION_KIND_SEGMENT;
            if (action.kind == REELCACHE_ACTION_KIND_SEND_INTEREST)
            {
                carry(engine, action.node, &action);
            }
        }
    }
    EXPECT(segments == 2 && bytes_from[SERVER] == 20000 && bytes_from[EDGE] == 20000);
    EXPECT_OK(reelcache_engine_contents(engine, EDGE, &held));
    EXPECT(held.count == 1);
    EXPECT_OK(reelcache_engine_finish(engine, &result));
    EXPECT(strstr(result, "\"hit_ratio\":0.5,") && strstr(result, "\"origin_bytes\":20000.0,"));
    EXPECT_OK(reelcache_engine_segments(engine, &result));
    EXPECT(strstr(result, ",origin,server,2,") && strstr(result, ",cache,edge,1,"));
    EXPECT_ERROR(reelcache_engine_advance(engine, 5), WRONG_ORDER, "finished");
    reelcache_engine_free(engine);
}

static void
misuse_is_an_error(void)
{
    reelcache_Engine* engine = NULL;
    reelcache_Decision decision;
    reelcache_NodeInfo node;
    reelcache_Chunk fourth_chunk = {{0, 0, 0}, 3}, second_video = {{1, 0, 0}, 0}, first = {{0, 0, 0}, 0};
    reelcache_Message no_body = {VIEWER, SERVER, NULL, 4}, empty = {VIEWER, SERVER, NULL, 0};
    reelcache_PlannerCallbacks no_plan = {NULL, NULL};
    const char* result;
    EXPECT_ERROR(reelcache_engine_new(NULL, NULL, NULL, 1, false, &engine), NULL_POINTER, "scenario_path");
    EXPECT_ERROR(reelcache_engine_new(SCENARIO, "\xff", NULL, 1, false, &engine), INVALID_UTF8, "scheme");
    EXPECT_ERROR(reelcache_engine_new(SCENARIO, "lur", NULL, 1, false, &engine), BAD_INPUT, "ripple-finder");
    EXPECT_ERROR(reelcache_engine_new(SCENARIO, NULL, "duration=5", 1, false, &engine), BAD_INPUT,
                 "duration");
    EXPECT(engine == NULL);
    EXPECT_ERROR(reelcache_engine_advance(NULL, 0), NULL_POINTER, "engine");
    EXPECT_ERROR(reelcache_register_planner("none", "", &no_plan), NULL_POINTER, "plan");

    EXPECT_OK(reelcache_engine_new(SCENARIO, NULL, NULL, 1, false, &engine));
    EXPECT_OK(reelcache_engine_advance(engine, 0.5));
    EXPECT_ERROR(reelcache_engine_advance(engine, NAN), BAD_ARGUMENT, "NaN");
    EXPECT_ERROR(reelcache_engine_advance(engine, 0.25), BAD_ARGUMENT, "0.25");
    EXPECT_ERROR(reelcache_engine_advance(engine, 6), BAD_ARGUMENT, "6");
    EXPECT_ERROR(reelcache_engine_finish(engine, &result), WRONG_ORDER, "duration");
    EXPECT_ERROR(reelcache_engine_run_fluid(engine, &result), WRONG_ORDER, "begun");
    EXPECT_ERROR(reelcache_engine_node(engine, 3, &node), BAD_ARGUMENT, "no node 3");
    EXPECT_ERROR(reelcache_engine_on_data(engine, EDGE, fourth_chunk), BAD_ARGUMENT, "no chunk 3");
    EXPECT_ERROR(reelcache_engine_on_data(engine, EDGE, second_video), BAD_ARGUMENT, "catalogue");
    EXPECT_ERROR(reelcache_engine_on_reply(engine, EDGE, &no_body), NULL_POINTER, "body");
    EXPECT_ERROR(reelcache_engine_on_query(engine, SERVER, 1, &empty, &decision), BAD_ARGUMENT, "link 1");
    EXPECT_OK(reelcache_engine_on_interest(engine, EDGE, first, 12345, &decision));
    EXPECT(decision.kind == REELCACHE_DECISION_KIND_REFUSE);
    reelcache_engine_free(engine);
}

int
main(void)
{
    the_second_viewing_comes_from_the_cache();
    misuse_is_an_error();
    return report();
}
