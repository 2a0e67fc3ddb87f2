// A plug-in in which each part gets one thing wrong.

#include <reelcache.h>

#include <math.h>
#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"

typedef const reelcache_Context Context;

static void
insert(Context* ctx, uint64_t key, uint64_t size)
{
}

static void
erase(Context* ctx, uint64_t key)
{
}

static uint64_t
stranger(Context* ctx)
{
    return 987654321;
}

static uint32_t
own_node(Context* ctx, const reelcache_Request* request, uint32_t node, uint32_t from)
{
    return node;
}

static uint32_t
far_source(Context* ctx, const reelcache_Request* request)
{
    return 999;
}

static uint32_t
there_and_back(Context* ctx, const reelcache_Request* request)
{
    ctx->via(ctx, ctx->neighbour(ctx, request->edge, 0));
    return request->edge;
}

static void*
wake_at_once(Context* ctx)
{
    ctx->wake(ctx, 0, 0);
    return NULL;
}

static void
wake_again(Context* ctx, uint64_t token)
{
    wake_at_once(ctx);
}

static void*
send_too_much(Context* ctx)
{
    static const char body[REELCACHE_MOST_MESSAGE_BYTES + 1];
    ctx->send(ctx, 0, 1, body, sizeof body);
    return malloc(1);
}

static uint32_t
one_too_high(Context* ctx, const reelcache_View* view)
{
    return view->levels;
}

// Its count outlives a run.
static uint32_t
in_turn(Context* ctx, const reelcache_View* view)
{
    static unsigned calls;
    return ++calls > 100 ? 0 : view->levels - 1;
}

static double
place_nothing_known(Context* ctx)
{
    return ctx->place(ctx, 0, 4000000);
}

static double
no_worth(Context* ctx)
{
    return NAN;
}

static bool
look_around(Context* ctx, uint64_t key, uint64_t size, const reelcache_Passage* passage)
{
    return ctx->holds(ctx, 0, 0);
}

static bool
misspell(Context* ctx, uint64_t key, uint64_t size, const reelcache_Passage* passage)
{
    return ctx->number(ctx, "chanse") > 0;
}

static bool
give_up(Context* ctx, uint64_t key, uint64_t size, const reelcache_Passage* passage)
{
    _Exit(3);
}

#define ADD(kind, Hooks, part, ...) add->kind(add, &(reelcache_Part){.name = part}, &(Hooks){__VA_ARGS__})

REELCACHE_PLUGIN(add)
{
    ADD(eviction, reelcache_EvictionHooks, "bad-victim", .evict = stranger, .insert = insert,
        .remove = erase);
    ADD(forwarding, reelcache_ForwardingHooks, "bad-hop", .next_hop = own_node);
    ADD(forwarding, reelcache_ForwardingHooks, "bad-source", .route = far_source);
    ADD(forwarding, reelcache_ForwardingHooks, "bad-way", .route = there_and_back);
    add->forwarding(add, &(reelcache_Part){.name = "bad-timer", .create = wake_at_once},
                    &(reelcache_ForwardingHooks){.timer = wake_again});
    add->forwarding(add, &(reelcache_Part){.name = "bad-message", .create = send_too_much, .destroy = free},
                    &(reelcache_ForwardingHooks){0});
    ADD(player, reelcache_PlayerHooks, "bad-level", .choose = one_too_high);
    ADD(planner, reelcache_PlannerHooks, "bad-item", .plan = place_nothing_known);
    ADD(planner, reelcache_PlannerHooks, "bad-worth", .plan = no_worth);
    ADD(admission, reelcache_AdmissionHooks, "bad-call", .admits = look_around);
    add->admission(add, &(reelcache_Part){.name = "bad-option", .options = "chance=1"},
                   &(reelcache_AdmissionHooks){.admits = misspell});
    ADD(player, reelcache_PlayerHooks, "unsteady", .choose = in_turn);
    ADD(admission, reelcache_AdmissionHooks, "fatal", .admits = give_up);
}
