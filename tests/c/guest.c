// A guest, a meter and a viewer, driven as a host drives them.

#include "expect.h"

static const uint8_t NAME[] = {8, 1, 'p', 8, 1, 'a'};
static const reelcache_WireName WIRE = {NAME, sizeof NAME};
enum
{
    KEY = 77
};

// Nodes 0 and 1 are neighbours, and each has a link of its own to node 2, which produces /p.
static void
steers_to_a_neighbour_and_back_when_its_copy_has_gone(void)
{
    const reelcache_SurveyNode nodes[] = {{"a", true}, {"b", true}, {"", true}};
    reelcache_SurveyLink links[] = {{{0, 1, 1e6, 0, 0, 0, true}, 1, false},
                                    {{0, 2, 1e6, 0, 0, 0, true}, 1, false},
                                    {{1, 2, 1e6, 0, 0, 0, true}, 1, false}};
    const uint32_t producers[] = {2};
    const uint32_t routes[] = {1, 2, REELCACHE_NO_LINK};
    const reelcache_SurveyPrefix prefix = {{NAME, 3}, producers, 1, routes};
    const reelcache_Survey survey = {nodes, 3, links, 3, &prefix, 1};
    reelcache_Guest* guest = NULL;
    reelcache_Offer offer;
    reelcache_Steering steering;

    EXPECT(reelcache_guest_new("cave-cop", NULL, 0, 1, &guest) == REELCACHE_STATUS_BAD_INPUT && !guest);
    EXPECT_OK(reelcache_guest_new("lru+nearest", NULL, 0, 1, &guest));
    EXPECT(reelcache_guest_lookup(guest, 0, 1, KEY) == REELCACHE_STATUS_BAD_ARGUMENT);
    EXPECT_OK(reelcache_guest_add_store(guest, 1, 10, false, 1));
    EXPECT(reelcache_guest_add_store(guest, 1, 10, false, 1) == REELCACHE_STATUS_WRONG_ORDER);
    links[0].info.b = 3;
    EXPECT(reelcache_guest_survey(guest, 0, &survey) == REELCACHE_STATUS_BAD_ARGUMENT);
    links[0].info.b = 1;
    EXPECT_OK(reelcache_guest_survey(guest, 0, &survey));
    EXPECT(reelcache_guest_offer(guest, 0, 1, KEY, WIRE, 1000, NULL, &offer) == REELCACHE_STATUS_OK &&
           offer.stored);

    EXPECT_OK(reelcache_guest_on_interest(guest, 1, 0, REELCACHE_NO_LINK, KEY, WIRE, 5));
    EXPECT_OK(reelcache_guest_steer(guest, 0, KEY, 5, &steering));
    EXPECT(steering.kind == REELCACHE_STEERING_KIND_JOIN && steering.link == 0);
    EXPECT_OK(reelcache_guest_remove(guest, 1, KEY));
    EXPECT_OK(reelcache_guest_on_refusal(guest, 0, KEY, 5, &steering));
    EXPECT(steering.kind == REELCACHE_STEERING_KIND_RETRY && steering.nonce != 5);
    EXPECT(reelcache_guest_wake(guest, 0.5) == REELCACHE_STATUS_BAD_ARGUMENT);
    reelcache_guest_free(guest);
}

static void
a_viewer_asks_for_its_video_and_a_meter_reports_it(void)
{
    const char* settings[] = {"videos=2", "segments=1", "segment_duration=1s", "bitrates=8kbps", "video=1"};
    reelcache_Viewer* viewer = NULL;
    reelcache_Meter* meter = NULL;
    reelcache_Action action;
    const char* json = NULL;

    EXPECT_OK(reelcache_viewer_new(settings, 5, 1, 0, &viewer));
    EXPECT_OK(reelcache_viewer_set_present(viewer, true));
    EXPECT_OK(reelcache_viewer_advance(viewer, 0));
    EXPECT_OK(reelcache_viewer_next_action(viewer, &action));
    EXPECT(action.kind == REELCACHE_ACTION_KIND_SEND_INTEREST && action.chunk.item.video == 1);
    EXPECT_OK(reelcache_viewer_advance(viewer, 0.25));
    EXPECT(reelcache_viewer_on_data(viewer, action.chunk, 999, 1, false) == REELCACHE_STATUS_BAD_INPUT);
    EXPECT_OK(reelcache_viewer_on_data(viewer, action.chunk, 1000, 1, false));

    EXPECT(reelcache_meter_new("soon", &meter) == REELCACHE_STATUS_BAD_INPUT);
    EXPECT_OK(reelcache_meter_new("0s", &meter));
    EXPECT_OK(reelcache_meter_add_viewer(meter, viewer));
    EXPECT_OK(reelcache_meter_result(meter, 1, "none", 1, &json));
    EXPECT(strstr(json, "\"download_time_s\":0.25") && strstr(json, "\"bitrate_mbps\":0.008"));
    reelcache_meter_free(meter);
    reelcache_viewer_free(viewer);
}

int
main(void)
{
    steers_to_a_neighbour_and_back_when_its_copy_has_gone();
    a_viewer_asks_for_its_video_and_a_meter_reports_it();
    return report();
}
