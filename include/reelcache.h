/* The C interface of reelcache; see docs/c-api.md. Generated from src/ffi by `make header`.
 *
 * A function that can fail returns a reelcache_Status, writes its results only on success,
 * and otherwise leaves a message for reelcache_last_error(). Strings are UTF-8 and end in a zero.
 * A null pointer is an error unless a comment allows it; any other pointer must be valid.
 * A handle is for one thread at a time. */

#ifndef REELCACHE_H
#define REELCACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Starts the function that adds a plug-in's parts; see docs/plugins.md. Its parameter is the registry:
//
//     REELCACHE_PLUGIN(add)
//     {
//         add->player(add, &part, &hooks);
//     }
#define REELCACHE_PLUGIN(add)                                                   \
  static void add_to_reelcache(const reelcache_Registry *add);                  \
  REELCACHE_EXPORT const reelcache_Plugin reelcache_plugin = {                  \
      REELCACHE_ABI_VERSION, REELCACHE_PLUGIN_REVISION, add_to_reelcache};      \
  static void add_to_reelcache(const reelcache_Registry *add)

#ifdef __cplusplus
#define REELCACHE_EXPORT extern "C" __attribute__((visibility("default")))
#else
#define REELCACHE_EXPORT __attribute__((visibility("default")))
#endif

// Rises when a declaration in this header changes in a way that breaks compiled callers.
#define REELCACHE_ABI_VERSION 1

// Rises when the structs of plug-ins gain fields. reelcache loads plug-ins of its own revision and all before.
#define REELCACHE_PLUGIN_REVISION 2

// No node, item or level.
#define REELCACHE_NONE 4294967295

// From a forwarding rule's `route`: each router asks `next_hop`.
#define REELCACHE_HOP_BY_HOP 4294967294

// The most bytes in a control message, which must fit one packet.
#define REELCACHE_MOST_MESSAGE_BYTES 8000

// Stands for no link.
#define REELCACHE_NO_LINK 4294967295

// The advice to fetch nothing for a segment, since no version is worth its price.
#define REELCACHE_SKIP_SEGMENT -1

// How a call ended. The numbers never change.
typedef enum reelcache_Status {
  // Success.
  REELCACHE_STATUS_OK = 0,
  // A pointer that is required was null.
  REELCACHE_STATUS_NULL_POINTER = 1,
  // A string was not UTF-8.
  REELCACHE_STATUS_INVALID_UTF8 = 2,
  // A number was NaN or out of range, or an id names nothing.
  REELCACHE_STATUS_BAD_ARGUMENT = 3,
  // The call is not allowed now.
  REELCACHE_STATUS_WRONG_ORDER = 4,
  // The user can mend this by changing a file, a name or an option.
  REELCACHE_STATUS_BAD_INPUT = 5,
  // The input was sound, but the work failed.
  REELCACHE_STATUS_FAILURE = 6,
  // A bug in reelcache or in a registered rule. Free the handle; its answers cannot be trusted.
  REELCACHE_STATUS_PANIC = 7,
} reelcache_Status;

// How much a scheme depends on running on whole segments, with known videos and viewers.
typedef enum reelcache_SegmentNeed {
  // There is no such scheme, or one of its options is wrong.
  REELCACHE_SEGMENT_NEED_UNKNOWN = 0,
  // It does the same packet by packet.
  REELCACHE_SEGMENT_NEED_NONE = 1,
  // It does more on whole segments.
  REELCACHE_SEGMENT_NEED_GAINS = 2,
  // It cannot run without them, or without a hook of the host's.
  REELCACHE_SEGMENT_NEED_NEEDS = 3,
} reelcache_SegmentNeed;

// What a task asks of the host. A host ignores kinds that it does not know.
typedef enum reelcache_TaskKind {
  // There is nothing more to do.
  REELCACHE_TASK_KIND_NONE = 0,
  // Take `key` out of the store of `node`, without reporting that.
  REELCACHE_TASK_KIND_EVICT = 1,
  // `node` sends an Interest for `name` with `nonce`, so that its store gets the Data.
  REELCACHE_TASK_KIND_FETCH = 2,
  // Call `reelcache_guest_steer` again for the Interest with `nonce` that `node` holds in the PIT entry `key`.
  REELCACHE_TASK_KIND_RESUME = 3,
  // The Interest that `node` holds in the PIT entry `key` has ended.
  REELCACHE_TASK_KIND_DROP = 4,
  // `node` sends `message` as a query. It goes first through `reelcache_guest_on_query` there.
  REELCACHE_TASK_KIND_SEND_QUERY = 5,
  // The Interest with `nonce` that `node` has steered or held in the PIT entry `key` has waited long enough.
  // Call `reelcache_guest_on_refusal` for it, as if a Nack had come.
  REELCACHE_TASK_KIND_GIVE_UP = 6,
  // As `FETCH`, but `name` is a whole encoded Interest, of which a copy is sent with `nonce`.
  REELCACHE_TASK_KIND_REPEAT = 7,
} reelcache_TaskKind;

// What a node does with an Interest that its store has not answered.
typedef enum reelcache_SteeringKind {
  // Forward it as the scenario would without the scheme.
  REELCACHE_STEERING_KIND_OWN = 0,
  // Send it out on `link`, even if the name is pending there.
  REELCACHE_STEERING_KIND_FORWARD = 1,
  // Send it out on `link`, unless the name is pending there from a steered Interest.
  REELCACHE_STEERING_KIND_JOIN = 2,
  // Keep it until a task says more.
  REELCACHE_STEERING_KIND_HOLD = 3,
  // Send a Nack the way it came.
  REELCACHE_STEERING_KIND_BACK = 4,
  // Give it `nonce`, and forward it as the scenario would.
  REELCACHE_STEERING_KIND_RETRY = 5,
} reelcache_SteeringKind;

// What a node does with an Interest.
typedef enum reelcache_DecisionKind {
  // Send a Nack for a chunk; drop a query in silence.
  REELCACHE_DECISION_KIND_REFUSE = 0,
  // Send it out on `link`, unless another face's Interest for the name is pending on that link.
  REELCACHE_DECISION_KIND_FORWARD = 1,
  // After `delay_s`, answer with Data of `payload_bytes`. For a query, answer with `reply`.
  REELCACHE_DECISION_KIND_SERVE = 2,
  // Hand it to this node's producer, which answers with Data of `payload_bytes`.
  REELCACHE_DECISION_KIND_PRODUCE = 3,
} reelcache_DecisionKind;

// What an action asks of the host. A host ignores kinds that it does not know.
typedef enum reelcache_ActionKind {
  // There is nothing more to do.
  REELCACHE_ACTION_KIND_NONE = 0,
  // The client at `node` sends an Interest for `chunk`, with `nonce` and a lifetime of `seconds`.
  REELCACHE_ACTION_KIND_SEND_INTEREST = 1,
  // `node` sends `message` as a query. It goes first through `reelcache_engine_on_query` there.
  REELCACHE_ACTION_KIND_SEND_QUERY = 2,
  // Read `link` again: its rate has changed, it has gone down or come up, or its viewer has moved and its end
  // `b` is another router.
  REELCACHE_ACTION_KIND_LINK_CHANGED = 3,
  // Read `node` again: the host's own store there has failed and is emptied, or is back.
  REELCACHE_ACTION_KIND_STORE_CHANGED = 4,
  // For tracing: the viewer at `node` has got `chunk.item`, of `bytes`, in `seconds`, over `hops`.
  REELCACHE_ACTION_KIND_SEGMENT = 5,
  // For tracing: the viewer at `node` has come out of a stall of `seconds`.
  REELCACHE_ACTION_KIND_STALL = 6,
  // After a fluid warm-up with `host_caches`: put Data of `bytes` for `chunk` into the store of `node`.
  REELCACHE_ACTION_KIND_PRELOAD = 7,
} reelcache_ActionKind;

// What has happened to a name at a Content Store.
typedef enum reelcache_StoreEvent {
  REELCACHE_STORE_EVENT_HIT,
  REELCACHE_STORE_EVENT_MISS,
  // The Interest has joined a PIT entry.
  REELCACHE_STORE_EVENT_JOIN,
  REELCACHE_STORE_EVENT_EVICTION,
  // The store holds it at the end of a step.
  REELCACHE_STORE_EVENT_HELD,
} reelcache_StoreEvent;

// The index of one cache: which keys it holds, and which leave next.
typedef struct reelcache_Cache reelcache_Cache;

// One run of a video scenario. It decides everything; the host moves packets and keeps time.
//
// The host builds the nodes and links that the engine describes. Then, for each thing that happens,
// it calls `reelcache_engine_advance`, reports the thing with a `reelcache_engine_on_` function,
// carries out what `reelcache_engine_next_action` gives until there is nothing, and sets its timer
// for `reelcache_engine_next_wake`. At the scenario's duration it calls `reelcache_engine_finish`.
typedef struct reelcache_Engine reelcache_Engine;

// One scheme on a network that the host has built, under applications of any kind.
//
// The host adds the stores, and describes the network whenever it may have changed. It reports Interests
// and Data. At `reelcache_guest_next_wake` it calls `reelcache_guest_wake`, and then carries out what
// `reelcache_guest_next_task` gives until there is nothing. Nodes are numbered as the host likes, from 0.
typedef struct reelcache_Guest reelcache_Guest;

// Measures the Interests that applications send, under any scheme or none. A key is the host's hash of a name.
typedef struct reelcache_Meter reelcache_Meter;

// One round of planning. It lives only during the `plan` callback. Nodes are the topology's
// routers, counted from 0.
typedef struct reelcache_PlanningTask reelcache_PlanningTask;

// One viewer: its choice of videos, its player, its congestion window and its quality figures.
//
// The host drives it as it does an engine: `reelcache_viewer_advance`, then a report, then the actions,
// which are of the kinds `SEND_INTEREST`, `SEGMENT` and `STALL`. A server keeps one that is never present,
// for `reelcache_viewer_payload`.
typedef struct reelcache_Viewer reelcache_Viewer;

// A node of the host's network.
typedef struct reelcache_SurveyNode {
  // For messages; it may be empty.
  const char *name;
  // Whether the host reports this node's Interests, and steers them as told.
  bool takes_part;
} reelcache_SurveyNode;

// A full-duplex link, as it is now.
typedef struct reelcache_LinkInfo {
  uint32_t a;
  uint32_t b;
  // Already divided by the scenario's packet scale.
  double rate_bps;
  double delay_s;
  uint32_t queue_packets;
  // The share of packets to lose at random, in each direction.
  double loss;
  bool up;
} reelcache_LinkInfo;

// A link of the host's network. A shared medium is a link for each pair of nodes on it.
typedef struct reelcache_SurveyLink {
  // `queue_packets` and `loss` are not read.
  struct reelcache_LinkInfo info;
  // The routing weight.
  double metric;
  // Whether other nodes hear what is sent on it. Nothing is steered over such a link.
  bool shared;
} reelcache_SurveyLink;

// A name's components in their wire form, without the name's own type and length.
typedef struct reelcache_WireName {
  const uint8_t *bytes;
  size_t size;
} reelcache_WireName;

// A prefix that applications answer.
typedef struct reelcache_SurveyPrefix {
  struct reelcache_WireName name;
  const uint32_t *producers;
  size_t producer_count;
  // For each node, the link of its best route for the prefix, or `REELCACHE_NO_LINK`.
  const uint32_t *routes;
} reelcache_SurveyPrefix;

// The host's network, as it is now.
typedef struct reelcache_Survey {
  const struct reelcache_SurveyNode *nodes;
  size_t node_count;
  const struct reelcache_SurveyLink *links;
  size_t link_count;
  const struct reelcache_SurveyPrefix *prefixes;
  size_t prefix_count;
} reelcache_Survey;

// The size of one node's Content Store.
typedef struct reelcache_OwnStore {
  uint64_t capacity;
  bool in_bytes;
} reelcache_OwnStore;

// One of the host's viewer applications.
typedef struct reelcache_OwnViewer {
  uint32_t node;
  // Each `KEY=VALUE`, in the keys of a scenario's `viewers`.
  const char *const *habits;
  size_t habit_count;
  double start_s;
  // Infinite if it never stops.
  double stop_s;
} reelcache_OwnViewer;

// The host's network with our video applications.
typedef struct reelcache_OwnNetwork {
  // Its nodes' names must differ, since they become the names of the scenario's routers.
  struct reelcache_Survey survey;
  // One for each node.
  const struct reelcache_OwnStore *stores;
  const uint32_t *servers;
  size_t server_count;
  const struct reelcache_OwnViewer *viewers;
  size_t viewer_count;
  // Each `KEY=VALUE`, as for `reelcache_viewer_new`.
  const char *const *catalog;
  size_t catalog_count;
  // Whether it is an error if the survey's routes are longer than the scenario's, which take the fewest hops.
  bool keeps_routes;
} reelcache_OwnNetwork;

// One cache on a delivery path.
typedef struct reelcache_PathCache {
  // In the same unit for all caches of the path.
  uint64_t capacity;
  double betweenness;
} reelcache_PathCache;

// What a router knows of passing data. The source is whatever answered: an origin or a cache.
typedef struct reelcache_Passage {
  // 1 at the first cache below the source, 2 at the next, and so on.
  uint32_t hops_from_source;
  // The value of `hops_from_source` at the last cache of the delivery path.
  uint32_t path_hops;
  // The capacity of this cache and of those that the data has still to pass.
  uint64_t capacity_ahead;
  // Whether this is the cache nearest the consumer.
  bool is_edge;
  // Whether this cache has the highest betweenness on the delivery path. Among equals, only the one nearest
  // the consumer has.
  bool is_most_central;
} reelcache_Passage;

// Keys lent by a cache, valid until the next call on it.
typedef struct reelcache_Keys {
  const uint64_t *keys;
  size_t count;
} reelcache_Keys;

// The answer to an offer.
typedef struct reelcache_Offer {
  // Whether the cache now holds the item.
  bool stored;
  // What left to make room for it.
  struct reelcache_Keys evicted;
} reelcache_Offer;

// A link between two nodes, which are numbered from 0.
typedef struct reelcache_NodePair {
  uint32_t a;
  uint32_t b;
} reelcache_NodePair;

// A control message. The query is an Interest and the reply a Data packet; both carry these
// fields. Give each query a name of its own, so that none is merged or answered from a store.
typedef struct reelcache_Message {
  // The node that sent the query.
  uint32_t asker;
  // The node that the query is for.
  uint32_t asked;
  // From the engine, it is lent until the next call on it.
  const uint8_t *body;
  size_t body_size;
} reelcache_Message;

// Something for a guest's host to do. What it points to is lent until the next call on the guest.
typedef struct reelcache_Task {
  enum reelcache_TaskKind kind;
  uint32_t node;
  uint64_t key;
  uint32_t nonce;
  struct reelcache_WireName name;
  struct reelcache_Message message;
} reelcache_Task;

// The outline of a run.
typedef struct reelcache_RunInfo {
  // Routers, and then the viewers' devices.
  uint32_t nodes;
  uint32_t links;
  double duration_s;
  // The largest payload of a Data packet.
  uint32_t chunk_bytes;
  // True for `nfd-lru`: the host's own stores cache the chunks.
  bool host_caches;
  // What was odd in the input, one line each. It lives as long as the engine.
  const char *warnings;
} reelcache_RunInfo;

// A node, as it is now.
typedef struct reelcache_NodeInfo {
  // It lives as long as the engine. A device's name may also be a router's.
  const char *name;
  // It needs a producer.
  bool is_origin;
  // It needs a client.
  bool is_viewer;
  // Zero without a cache, and while the cache is down.
  uint64_t cache_bytes;
  // The same in packets, for the host's own store.
  uint64_t cache_packets;
} reelcache_NodeInfo;

// One level of one segment of one video, each counted from 0.
typedef struct reelcache_Item {
  uint32_t video;
  uint32_t segment;
  uint32_t level;
} reelcache_Item;

// Items that are lent until the next call on the same handle.
typedef struct reelcache_Items {
  const struct reelcache_Item *items;
  size_t count;
} reelcache_Items;

// An Interest, with all that decides what a scheme may do with it.
typedef struct reelcache_Interest {
  // Its name without any implicit digest, and the host's hash of that.
  struct reelcache_WireName name;
  uint64_t key;
  // A number for its PIT entry, which is the same at every node. It is `key` if the Interest has no selectors
  // and no digest.
  uint64_t entry;
  // The host's number for the face that it came by.
  uint64_t face;
  // The link that it came by, or `REELCACHE_NO_LINK` for an application or a shared medium.
  uint32_t link;
  uint32_t nonce;
  double lifetime_s;
  // The most links that it may still cross. With 0 the scheme leaves it alone, as `/localhop` scope requires.
  uint32_t max_hops;
  bool must_be_fresh;
  bool has_parameters;
  // Whether the program's strategy sends it to one producer only. It is read only for prefixes with several.
  bool single_path;
  // The whole encoded Interest if its name alone would not bring the same Data, and otherwise empty.
  struct reelcache_WireName wire;
} reelcache_Interest;

// Fields that its kind does not name are zero.
typedef struct reelcache_Steering {
  enum reelcache_SteeringKind kind;
  uint32_t link;
  uint32_t nonce;
} reelcache_Steering;

// The packets from which a node is to make the Data that it lacks.
typedef struct reelcache_Transcoding {
  // The held packets of a higher version of the same segment. There are none if the node does not transcode.
  struct reelcache_Keys sources;
  // The time that the answer must wait.
  double delay_s;
} reelcache_Transcoding;

// The answer to an Interest. Fields that its kind does not name are zero.
typedef struct reelcache_Decision {
  enum reelcache_DecisionKind kind;
  uint32_t link;
  uint32_t payload_bytes;
  // The node's cache serves it. Otherwise a served chunk is one that has just passed by.
  bool from_cache;
  double delay_s;
  struct reelcache_Message reply;
} reelcache_Decision;

// One node of the host's network at one time. The counts are since the start.
typedef struct reelcache_NodeSample {
  uint32_t node;
  const char *name;
  // Of its Content Store.
  uint64_t hits;
  uint64_t misses;
  uint64_t pit_entries;
  uint64_t store_packets;
  // The size of what the Content Store holds and could hold. They are read only from the last sample.
  uint64_t store_bytes;
  uint64_t capacity_bytes;
} reelcache_NodeSample;

// One face of a link or a shared medium at one time. The counts are since the start.
typedef struct reelcache_FaceSample {
  uint32_t node;
  uint64_t face;
  // The name of the node at the other end, or of the medium.
  const char *to;
  // 0 if the medium states none.
  double rate_bps;
  uint64_t bytes_out;
  // The Interests, Data packets and Nacks that have come in, and then those that have gone out.
  uint64_t packets[6];
} reelcache_FaceSample;

// One packet's worth of an item. The host gives each chunk a name of its own.
typedef struct reelcache_Chunk {
  struct reelcache_Item item;
  uint32_t index;
} reelcache_Chunk;

// Something for the host to do. Fields that its kind does not name are zero.
typedef struct reelcache_Action {
  enum reelcache_ActionKind kind;
  uint32_t node;
  uint32_t link;
  struct reelcache_Chunk chunk;
  uint32_t nonce;
  uint32_t hops;
  uint64_t bytes;
  double seconds;
  struct reelcache_Message message;
} reelcache_Action;

// How often the viewers of one router fetch one item.
typedef struct reelcache_ItemDemand {
  uint32_t node;
  struct reelcache_Item item;
  uint64_t bytes;
  // Requests per second.
  double rate;
} reelcache_ItemDemand;

// A placement planner. Different runs may be on different threads.
typedef struct reelcache_PlannerCallbacks {
  // Passed to `plan`. It must stay valid for as long as runs are made.
  void *context;
  // Fills the empty caches with `reelcache_task_place`, and may set `*objective`. It must not
  // throw. Returning false ends the run with an error.
  bool (*plan)(void *context,
               struct reelcache_PlanningTask *task,
               const struct reelcache_ItemDemand *demand,
               size_t demand_count,
               double *objective);
} reelcache_PlannerCallbacks;

// An eviction rule. The cache keeps the index and accounts for space; the rule names victims.
//
// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one
// of `insert`. A callback must not throw, nor call reelcache on the cache that called it.
// Different caches may be on different threads.
typedef struct reelcache_EvictionCallbacks {
  // Passed to `create`. It must stay valid for as long as caches are made.
  void *context;
  // Makes the state of one cache, which the other callbacks receive.
  void *(*create)(void *context, uint64_t capacity, uint64_t seed);
  // Frees that state. Optional.
  void (*destroy)(void *state);
  // A request found the item. Optional.
  void (*hit)(void *state, uint64_t key);
  // A request did not find the item, which may be offered later, or never. Optional.
  void (*miss)(void *state, uint64_t key);
  // An item is about to come in, and items of `shortfall` in total size must leave first.
  // Returning false keeps it out. Optional.
  bool (*accept)(void *state, uint64_t key, uint64_t size, uint64_t shortfall);
  // Forgets one held item and returns its key. It is called only while an item is held.
  uint64_t (*evict)(void *state);
  // The accepted item is now held.
  void (*insert)(void *state, uint64_t key, uint64_t size);
  // A held item was erased from outside. It is not called for what `evict` returned.
  void (*remove)(void *state, uint64_t key);
} reelcache_EvictionCallbacks;

// How often the viewers of one router fetch one item.
typedef struct reelcache_Demand {
  uint32_t node;
  uint32_t item;
  uint32_t video;
  uint32_t segment;
  uint32_t level;
  uint64_t bytes;
  // Requests per second.
  double rate;
} reelcache_Demand;

// One instance of a part: for one cache, one run or one viewing. Every hook gets it, and calls its functions
// with it, as in `ctx->random(ctx)`.
//
// A call with a bad argument, or from a hook that may not make it, does nothing and ends the run with a message
// once the hook returns. Nodes, items and levels count from 0.
typedef struct reelcache_Context {
  // What `create` returned.
  void *state;
  // In any hook, and in `create`: an option as a number, in seconds, bytes or bit/s if it has a unit. `true` is 1.
  double (*number)(const struct reelcache_Context *ctx, const char *option);
  // An option as it was written. The string lasts as long as the instance.
  const char *(*text)(const struct reelcache_Context *ctx, const char *option);
  // From 0 up to but not including 1. It follows the run's seed.
  double (*random)(const struct reelcache_Context *ctx);
  // Adds a value to one of the part's `sums` or `means`, unless the run is still warming up.
  void (*record)(const struct reelcache_Context *ctx, const char *metric, double value);
  // Ends the run with this message once the hook returns.
  void (*fail)(const struct reelcache_Context *ctx, const char *message);
  // For eviction and admission: the size of the cache, in the unit of its items' sizes.
  uint64_t (*own_capacity)(const struct reelcache_Context *ctx);
  // For planners and forwarding: the number of routers, origins included.
  uint32_t (*nodes)(const struct reelcache_Context *ctx);
  // The bytes of a node's cache; 0 if it has none, or while that is down.
  uint64_t (*capacity)(const struct reelcache_Context *ctx, uint32_t node);
  // One of the nodes to which a working link leads, or `REELCACHE_NONE` past the last.
  uint32_t (*neighbour)(const struct reelcache_Context *ctx, uint32_t node, uint32_t index);
  // The next node on the default route, or `REELCACHE_NONE` at its end and where there is no way.
  uint32_t (*toward)(const struct reelcache_Context *ctx, uint32_t from, uint32_t to);
  // The total metric of the default route; infinite where there is no way.
  double (*distance)(const struct reelcache_Context *ctx, uint32_t from, uint32_t to);
  // The origin of an item that is nearest to a node.
  uint32_t (*origin)(const struct reelcache_Context *ctx, uint32_t node, uint32_t item);
  // An item's number, or `REELCACHE_NONE` if the catalogue has no such item.
  uint32_t (*item)(const struct reelcache_Context *ctx, uint32_t video, uint32_t segment, uint32_t level);
  // In bit/s; 0 while the link is down.
  double (*link_rate)(const struct reelcache_Context *ctx, uint32_t node, uint32_t neighbour);
  // One way, in seconds.
  double (*link_delay)(const struct reelcache_Context *ctx, uint32_t node, uint32_t neighbour);
  // For planners: one of the demands above zero, by node and then by item, or null past the last. It lasts
  // until `plan` returns.
  const struct reelcache_Demand *(*demand)(const struct reelcache_Context *ctx, size_t index);
  // The bytes that the plan has left free in a node's cache.
  uint64_t (*room)(const struct reelcache_Context *ctx, uint32_t node);
  // Puts an item into a cache if it fits, and says whether the cache now has it.
  bool (*place)(const struct reelcache_Context *ctx, uint32_t node, uint32_t item);
  // For forwarding and players: the seconds since the start.
  double (*now)(const struct reelcache_Context *ctx);
  // For forwarding: whether a node's cache holds an item.
  bool (*holds)(const struct reelcache_Context *ctx, uint32_t node, uint32_t item);
  // The bit/s that viewers' requests have asked a neighbour for, over the last segment duration.
  double (*link_load)(const struct reelcache_Context *ctx, uint32_t node, uint32_t neighbour);
  // In `route`: the request passes this node before its source, or before the next such node.
  void (*via)(const struct reelcache_Context *ctx, uint32_t node);
  // Has `timer` called with the token.
  void (*wake)(const struct reelcache_Context *ctx, double after_s, uint64_t token);
  // Sends a query along the default route. The body is copied. A query or its reply may be lost.
  void (*send)(const struct reelcache_Context *ctx, uint32_t from, uint32_t to, const void *body, size_t size);
  // In `query`: answers it. The body is copied.
  void (*reply)(const struct reelcache_Context *ctx, const void *body, size_t size);
  // Has a router ask the origin for an item, for its own cache.
  void (*fetch)(const struct reelcache_Context *ctx, uint32_t node, uint32_t item);
  // In `data`, with `fills_stores`: has the node hold the passing item until it is discarded. It returns false,
  // and does nothing, if the item does not fit beside those that are kept.
  bool (*keep)(const struct reelcache_Context *ctx);
  // With `fills_stores`: takes a kept item out of a cache.
  void (*discard)(const struct reelcache_Context *ctx, uint32_t node, uint32_t item);
  // For players: the nominal bit/s of a level, with every layer that it needs.
  double (*bitrate)(const struct reelcache_Context *ctx, uint32_t level);
  // The real size at a level of the segment that comes `ahead` after the view's.
  uint64_t (*segment_bytes)(const struct reelcache_Context *ctx, uint32_t ahead, uint32_t level);
  // The `data` of the part that this is an instance of.
  const void *data;
} reelcache_Context;

// What every kind of part has. Only `name` is required. Instances in different runs are on different threads
// at once, so a part keeps all that changes in its state. No hook may throw.
typedef struct reelcache_Part {
  // Letters, digits, `-` and `_`.
  const char *name;
  // One line for `reelcache list`.
  const char *summary;
  // Each option with its default, as in `p=0.1:period=2s`. A user's value must be of the default's kind.
  const char *options;
  // The metrics that are the sums of what all instances record, as in `probes,detours`.
  const char *sums;
  // Those that are the means.
  const char *means;
  // Makes one instance's state. That of a forwarding rule may also set timers and send.
  void *(*create)(const struct reelcache_Context *ctx);
  // Frees a state that is not null.
  void (*destroy)(void *state);
  // What all instances share and none changes, such as a model. Hooks find it as `ctx->data`.
  const void *data;
} reelcache_Part;

// What a cache's key stands for, and who asks for it.
typedef struct reelcache_SegmentRequest {
  uint32_t video;
  uint32_t segment;
  uint32_t level;
  // A number that all requests of one viewer share.
  uint32_t viewer;
  double time_s;
  double segment_duration_s;
} reelcache_SegmentRequest;

// An eviction rule, with an instance for each cache. The cache keeps the index and accounts for space.
//
// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one of `insert`.
typedef struct reelcache_EvictionHooks {
  // Before each `hit` or `miss` in a scenario file's run. Elsewhere keys stay opaque.
  void (*describe)(const struct reelcache_Context *ctx,
                   uint64_t key,
                   const struct reelcache_SegmentRequest *request);
  // A request found the item.
  void (*hit)(const struct reelcache_Context *ctx, uint64_t key);
  // A request did not find the item, which may be offered later, or never.
  void (*miss)(const struct reelcache_Context *ctx, uint64_t key);
  // An item is about to come in, and items of `shortfall` in total size must leave first. False keeps it out.
  bool (*accept)(const struct reelcache_Context *ctx, uint64_t key, uint64_t size, uint64_t shortfall);
  // Required. Forgets one held item and returns its key. It is called only while an item is held.
  uint64_t (*evict)(const struct reelcache_Context *ctx);
  // Required. The accepted item is now held.
  void (*insert)(const struct reelcache_Context *ctx, uint64_t key, uint64_t size);
  // Required. A held item was erased from outside. It is not called for what `evict` returned.
  void (*remove)(const struct reelcache_Context *ctx, uint64_t key);
  // An item that is not held is unlikely to come again, so a rule that remembers every key may drop this one.
  void (*forget)(const struct reelcache_Context *ctx, uint64_t key);
} reelcache_EvictionHooks;

// An admission rule, with an instance for each cache.
typedef struct reelcache_AdmissionHooks {
  // As for an eviction rule.
  void (*describe)(const struct reelcache_Context *ctx,
                   uint64_t key,
                   const struct reelcache_SegmentRequest *request);
  // A request has come to the cache, and has found the item or not.
  void (*request)(const struct reelcache_Context *ctx, uint64_t key, bool hit);
  // Required. Asked once for each passing item that is not held and could fit.
  bool (*admits)(const struct reelcache_Context *ctx,
                 uint64_t key,
                 uint64_t size,
                 const struct reelcache_Passage *passage);
  // Spares the host the work of finding the passage, which is then null.
  bool ignores_passage;
} reelcache_AdmissionHooks;

// A placement planner, with an instance for each run.
typedef struct reelcache_PlannerHooks {
  // Required. Fills the empty caches with `place`, and returns the plan's worth in its own terms. What is not
  // placed again is dropped.
  double (*plan)(const struct reelcache_Context *ctx);
} reelcache_PlannerHooks;

// One fetch of one item: a whole segment in a scenario file, and one Interest in a user's own scenario.
typedef struct reelcache_Request {
  // No other request that is under way has the same.
  uint32_t id;
  // The first router on its way.
  uint32_t edge;
  uint32_t item;
  uint32_t video;
  uint32_t segment;
  uint32_t level;
  uint64_t bytes;
} reelcache_Request;

// A forwarding rule, with one instance for all the routers of a run. Every hook is optional. What a hook
// asks for, such as a message or a fetch, is done when it returns.
typedef struct reelcache_ForwardingHooks {
  // Once for each request, at its edge, even if that will answer it. Returns the node to ask, by the default
  // route; `REELCACHE_NONE` for the origin; or `REELCACHE_HOP_BY_HOP`, as is taken without this hook if there is
  // a `next_hop`. The first node on the way that has the item answers.
  uint32_t (*route)(const struct reelcache_Context *ctx, const struct reelcache_Request *request);
  // At a node that cannot answer. `from` is the node before, or `REELCACHE_NONE` at the edge. Returns a
  // neighbour, or `REELCACHE_NONE` for the next on the way to the origin.
  uint32_t (*next_hop)(const struct reelcache_Context *ctx,
                       const struct reelcache_Request *request,
                       uint32_t node,
                       uint32_t from);
  // The item has come to a node on its way back. Says whether it is offered to that node's cache policy.
  bool (*data)(const struct reelcache_Context *ctx, const struct reelcache_Request *request, uint32_t node);
  // Once for each request, when it has arrived or been given up.
  void (*finish)(const struct reelcache_Context *ctx, const struct reelcache_Request *request);
  void (*timer)(const struct reelcache_Context *ctx, uint64_t token);
  // A query has reached the node that it is for. The body need not be aligned.
  void (*query)(const struct reelcache_Context *ctx,
                uint32_t node,
                uint32_t from,
                const void *body,
                size_t size);
  // A reply has reached the node that asked.
  void (*answer)(const struct reelcache_Context *ctx,
                 uint32_t node,
                 uint32_t from,
                 const void *body,
                 size_t size);
  // A cache no longer has an item that was kept, as after a failure.
  void (*lost)(const struct reelcache_Context *ctx, uint32_t node, uint32_t item);
  // Whether it fills the caches itself, with `keep` and `discard`, in place of a policy.
  bool fills_stores;
} reelcache_ForwardingHooks;

// What a player knows of its viewing.
typedef struct reelcache_View {
  uint32_t video;
  // The one that the hook is about.
  uint32_t segment;
  // In the video, this one included.
  uint32_t segments_left;
  // The number of levels in the video's bitrate ladder.
  uint32_t levels;
  // The level that it last asked for, or `REELCACHE_NONE`.
  uint32_t last_level;
  // The level that the scenario gives this viewing, for players that do not adapt.
  uint32_t wanted_level;
  double segment_duration_s;
  // Received and not yet played.
  double buffer_s;
  // How long playback has stalled in this viewing so far. The waits at the start and after a seek are no stalls.
  double stall_s;
  // The number of levels in the longest ladder of the catalogue, for a model whose input has a fixed size.
  uint32_t most_levels;
} reelcache_View;

// One segment's download, so far.
typedef struct reelcache_Download {
  uint32_t level;
  uint64_t bytes;
  uint64_t received_bytes;
  // Since it was asked for.
  double time_s;
  // From then to its first byte.
  double latency_s;
  // The stall that this segment has ended. This field and the following are zero until the segment has arrived.
  double stall_s;
  // What the segment adds to the sums behind the metrics `qoe_linear` and `qoe_log`. A viewing's first adds 0.
  double qoe_linear;
  double qoe_log;
  // The links between the viewer and the node that answered, the viewer's own included.
  uint32_t hops;
  // Whether a cache answered, as `hit_ratio` counts it. A request that merged with another is no hit.
  bool from_cache;
} reelcache_Download;

// A player, with an instance for each viewing. It fetches one segment at a time, and starts to play on the first.
typedef struct reelcache_PlayerHooks {
  // Required. The level of the next segment.
  uint32_t (*choose)(const struct reelcache_Context *ctx, const struct reelcache_View *view);
  // A segment has arrived, and is in the buffer.
  void (*downloaded)(const struct reelcache_Context *ctx,
                     const struct reelcache_View *view,
                     const struct reelcache_Download *download);
  // After that: the next request waits until the buffer has fallen to so many seconds. Without it, 30.
  double (*buffer_target)(const struct reelcache_Context *ctx, const struct reelcache_View *view);
  // Every so often during a download above the lowest level: whether to give it up, and choose again.
  bool (*abandons)(const struct reelcache_Context *ctx,
                   const struct reelcache_View *view,
                   const struct reelcache_Download *download);
} reelcache_PlayerHooks;

// Takes a plug-in's parts, and copies what it is given. If one is refused, none is added.
typedef struct reelcache_Registry {
  void (*eviction)(const struct reelcache_Registry *add,
                   const struct reelcache_Part *part,
                   const struct reelcache_EvictionHooks *hooks);
  void (*admission)(const struct reelcache_Registry *add,
                    const struct reelcache_Part *part,
                    const struct reelcache_AdmissionHooks *hooks);
  void (*planner)(const struct reelcache_Registry *add,
                  const struct reelcache_Part *part,
                  const struct reelcache_PlannerHooks *hooks);
  void (*forwarding)(const struct reelcache_Registry *add,
                     const struct reelcache_Part *part,
                     const struct reelcache_ForwardingHooks *hooks);
  void (*player)(const struct reelcache_Registry *add,
                 const struct reelcache_Part *part,
                 const struct reelcache_PlayerHooks *hooks);
  // Refuses the whole plug-in, with this message.
  void (*fail)(const struct reelcache_Registry *add, const char *message);
  // Declares a file or a folder that the plug-in reads, such as a model, so that a change in it repeats the
  // stored runs. A relative path starts at the working directory.
  void (*reads)(const struct reelcache_Registry *add, const char *path);
} reelcache_Registry;

// What a plug-in's library exports as `reelcache_plugin`. The macro `REELCACHE_PLUGIN` defines it.
typedef struct reelcache_Plugin {
  uint32_t abi_version;
  uint32_t revision;
  void (*add_parts)(const struct reelcache_Registry *add);
} reelcache_Plugin;

// How a packet crosses a link whose rate varies.
typedef struct reelcache_Pace {
  // Whether the link ever follows a trace or is paused. If not, the host need not ask again.
  bool varies;
  // The rate at which to send this one packet, so that it takes as long as it would under the trace.
  double rate_bps;
  // One way. Negative if the link keeps its own.
  double delay_s;
} reelcache_Pace;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The `REELCACHE_ABI_VERSION` that the library was built with.
uint32_t reelcache_abi_version(void);

// The message of this thread's last failed call, valid until the next one fails. Never null.
const char *reelcache_last_error(void);

// Says how much a scheme depends on whole segments.
enum reelcache_Status reelcache_scheme_need(const char *scheme, enum reelcache_SegmentNeed *need);

// Writes a network as the `settings` of `reelcache_engine_from_settings`: a JSON list, lent until this thread's
// next call of this function or of `reelcache_describe_names`. What no scenario can express is `BAD_INPUT`.
enum reelcache_Status reelcache_describe_network(const struct reelcache_OwnNetwork *network,
                                                 const char **settings);

// The settings of `reelcache_guest_new` that read the names of our video applications under a prefix, one on each
// line. They are lent as by `reelcache_describe_network`.
enum reelcache_Status reelcache_describe_names(const char *prefix,
                                               const char *const *catalog,
                                               size_t catalog_count,
                                               const char **lines);

// Makes an empty cache under a policy such as `lru` or `sieve+probability:p=0.1`.
// The capacity is in the unit of the sizes offered later. Give each cache its own seed.
enum reelcache_Status reelcache_cache_new(const char *policy,
                                          uint64_t capacity,
                                          uint64_t seed,
                                          struct reelcache_Cache **cache);

// Frees a cache. Null is allowed.
void reelcache_cache_free(struct reelcache_Cache *cache);

// Whether the cache's admission rule needs a passage with each offer.
enum reelcache_Status reelcache_cache_needs_passage(const struct reelcache_Cache *cache, bool *needs);

// Counts one request, and says whether it is a hit.
enum reelcache_Status reelcache_cache_lookup(struct reelcache_Cache *cache, uint64_t key, bool *hit);

// Counts a request for which the cache held only a stale copy, as the new version arrives. That version takes
// over the old one's counts. Offer it next.
enum reelcache_Status reelcache_cache_renew(struct reelcache_Cache *cache, uint64_t key);

// Works out the passage of the cache at `place`, among those of a delivery path, listed from the source down.
enum reelcache_Status reelcache_find_passage(const struct reelcache_PathCache *path,
                                             size_t count,
                                             size_t place,
                                             struct reelcache_Passage *passage);

// Offers a passing item. One that is held already stays, or is replaced if its size differs.
// `passage` may be null unless `reelcache_cache_needs_passage` says otherwise.
enum reelcache_Status reelcache_cache_offer(struct reelcache_Cache *cache,
                                            uint64_t key,
                                            uint64_t size,
                                            const struct reelcache_Passage *passage,
                                            struct reelcache_Offer *offer);

// Erases an item. It is an error, `WRONG_ORDER`, if the cache does not hold it.
enum reelcache_Status reelcache_cache_remove(struct reelcache_Cache *cache, uint64_t key);

// Changes the capacity. The policy starts afresh, with the items that would have left last.
enum reelcache_Status reelcache_cache_resize(struct reelcache_Cache *cache,
                                             uint64_t capacity,
                                             struct reelcache_Keys *evicted);

// Lists what the cache holds, in ascending order.
enum reelcache_Status reelcache_cache_keys(struct reelcache_Cache *cache, struct reelcache_Keys *keys);

// Reads a capacity as users write it: `100` counts items, and `64MB` counts bytes.
enum reelcache_Status reelcache_parse_cache_size(const char *size, uint64_t *capacity, bool *in_bytes);

// Writes the betweenness centrality of each of `node_count` nodes to `scores`.
enum reelcache_Status reelcache_betweenness(const struct reelcache_NodePair *links,
                                            size_t link_count,
                                            double *scores,
                                            uint32_t node_count);

// Has a run that has not begun keep tables over time. `step` is a time such as `10s`, or `auto`.
enum reelcache_Status reelcache_engine_keep_detail(struct reelcache_Engine *engine, const char *step);

// Has a viewer that has not been present keep a record of each viewing, for the meter that it is added to.
enum reelcache_Status reelcache_viewer_keep_detail(struct reelcache_Viewer *viewer, uint32_t node);

// Has a meter keep tables over time. `duration_s` is the run's length, or 0 if that is not known. With a `pattern` and
// `bitrates`, as for a guest, the tables go by video and level; both may be empty. `numbered` says that the videos' names
// are NDN numbers.
enum reelcache_Status reelcache_meter_keep_detail(struct reelcache_Meter *meter,
                                                  const char *step,
                                                  double duration_s,
                                                  const char *pattern,
                                                  const char *bitrates,
                                                  bool numbered);

// Something has happened to a name at a node's Content Store. `amount` is the size of a packet that is held, and
// otherwise the number of such events. The name is empty if it is not known.
enum reelcache_Status reelcache_meter_on_store(struct reelcache_Meter *meter,
                                               uint32_t node,
                                               uint32_t event,
                                               struct reelcache_WireName name,
                                               uint32_t amount);

// An application on a node has been sent an Interest, which makes the node an origin on the map.
enum reelcache_Status reelcache_meter_on_origin(struct reelcache_Meter *meter, uint32_t node);

// A face has sent an Interest or Data of so many bytes to a link: a control message, or a packet with the name of this key.
enum reelcache_Status reelcache_meter_on_link_packet(struct reelcache_Meter *meter,
                                                     uint32_t node,
                                                     uint64_t face,
                                                     bool is_control,
                                                     uint64_t key,
                                                     uint32_t bytes);

// Call it before each `reelcache_meter_sample`. If the sample `ends_step`, first report each packet that the stores hold.
enum reelcache_Status reelcache_meter_begin_sample(struct reelcache_Meter *meter,
                                                   double now_s,
                                                   bool is_last,
                                                   bool *ends_step);

// Readies a scheme, or says what it lacks. Each setting is `KEY=VALUE`, with the keys `pattern`,
// `bitrates`, `coding`, `period`, `fill`, `spare`, `half_life`, `warmup`, `transcoder`, `segment_duration` and `video`.
// The last may be repeated, and lists one video as `NAME,SEGMENTS,FIRST`.
enum reelcache_Status reelcache_guest_new(const char *scheme,
                                          const char *const *settings,
                                          size_t setting_count,
                                          uint64_t seed,
                                          struct reelcache_Guest **guest);

// Frees a guest. Null is allowed.
void reelcache_guest_free(struct reelcache_Guest *guest);

// Whether the stores' admission rule needs a passage with each offer.
enum reelcache_Status reelcache_guest_needs_passage(const struct reelcache_Guest *guest, bool *needs);

// Hands over a node's empty store, of so many packets or bytes. One of a single packet is no cache.
enum reelcache_Status reelcache_guest_add_store(struct reelcache_Guest *guest,
                                                uint32_t node,
                                                uint64_t capacity,
                                                bool in_bytes,
                                                uint64_t seed);

// Changes a store's capacity, in its unit.
enum reelcache_Status reelcache_guest_resize(struct reelcache_Guest *guest,
                                             uint32_t node,
                                             uint64_t capacity,
                                             struct reelcache_Keys *evicted);

// Lists what a store holds, in ascending order.
enum reelcache_Status reelcache_guest_keys(struct reelcache_Guest *guest,
                                           uint32_t node,
                                           struct reelcache_Keys *keys);

// The room that a store may fill, in its unit. It is the capacity unless a plan has pooled the caches' room.
enum reelcache_Status reelcache_guest_limit(struct reelcache_Guest *guest, uint32_t node, uint64_t *limit);

// Describes the network. Links keep their numbers while the nodes and links stay the same.
enum reelcache_Status reelcache_guest_survey(struct reelcache_Guest *guest,
                                             double now_s,
                                             const struct reelcache_Survey *survey);

// The time by which `reelcache_guest_wake` must be called; perhaps infinite. Any call may move it.
enum reelcache_Status reelcache_guest_next_wake(const struct reelcache_Guest *guest, double *at_s);

// Does what has come due. A planner may run here.
enum reelcache_Status reelcache_guest_wake(struct reelcache_Guest *guest, double now_s);

// Takes the next thing to do. Evictions come first: carry them out before anything else is reported.
enum reelcache_Status reelcache_guest_next_task(struct reelcache_Guest *guest, struct reelcache_Task *task);

// At the end, before `reelcache_meter_add_guest`: has the scheme's protocol work out its own figures.
enum reelcache_Status reelcache_guest_finish(struct reelcache_Guest *guest, double now_s);

// At the end: what kept the scheme from acting, one line each, lent until the next call on the guest.
enum reelcache_Status reelcache_guest_warnings(struct reelcache_Guest *guest, const char **lines);

// Reads a scenario file and readies one run of it at time zero.
//
// With a null `scheme` it takes the scenario's first. `settings` is null, one `KEY=VALUE`, or a
// JSON list of those. With `keep_segments` it keeps a row for each segment.
enum reelcache_Status reelcache_engine_new(const char *scenario_path,
                                           const char *scheme,
                                           const char *settings,
                                           uint64_t seed,
                                           bool keep_segments,
                                           struct reelcache_Engine **engine);

// The same for a scenario that has no file, and gets all its keys from `settings`. Paths in it are relative
// to the working folder.
enum reelcache_Status reelcache_engine_from_settings(const char *scheme,
                                                     const char *settings,
                                                     uint64_t seed,
                                                     bool keep_segments,
                                                     struct reelcache_Engine **engine);

// Frees an engine. Null is allowed.
void reelcache_engine_free(struct reelcache_Engine *engine);

// Describes the run.
enum reelcache_Status reelcache_engine_info(const struct reelcache_Engine *engine,
                                            struct reelcache_RunInfo *info);

// Describes a node.
enum reelcache_Status reelcache_engine_node(const struct reelcache_Engine *engine,
                                            uint32_t node,
                                            struct reelcache_NodeInfo *info);

// Describes a link.
enum reelcache_Status reelcache_engine_link(const struct reelcache_Engine *engine,
                                            uint32_t link,
                                            struct reelcache_LinkInfo *info);

// If the scenario's `packets.warmup` is `fluid`, runs most of the warm-up in the embedded fluid host.
// `from_s` is the time from which the caller goes on, and otherwise 0. Call it before the nodes and links
// are read. Without this call, the whole run is the caller's.
enum reelcache_Status reelcache_engine_warm_up(struct reelcache_Engine *engine, double *from_s);

// Moves the clock to `now_s`, which is not earlier than before nor past the duration, and does
// what has come due. A planner may run here. After `BAD_INPUT` or `FAILURE` the run is over.
enum reelcache_Status reelcache_engine_advance(struct reelcache_Engine *engine, double now_s);

// The time by which `reelcache_engine_advance` must be called; perhaps past the duration, or
// infinite. Round it up. Calling earlier does no harm.
enum reelcache_Status reelcache_engine_next_wake(const struct reelcache_Engine *engine, double *at_s);

// Says whether each segment is one Data packet. Such a run has few packets for its length, so a host's idle work counts.
enum reelcache_Status reelcache_engine_whole_segments(const struct reelcache_Engine *engine,
                                                      bool *whole);

// Lists what a node's cache holds.
enum reelcache_Status reelcache_engine_contents(struct reelcache_Engine *engine,
                                                uint32_t node,
                                                struct reelcache_Items *items);

// Ends a run whose clock has been advanced to its duration. The result, as JSON, is lent until
// the next call on the engine.
enum reelcache_Status reelcache_engine_finish(struct reelcache_Engine *engine, const char **json);

// Does the whole run in the embedded fluid host, in place of the caller's. The result is lent as by
// `reelcache_engine_finish`.
enum reelcache_Status reelcache_engine_run_fluid(struct reelcache_Engine *engine, const char **json);

// The rows that `keep_segments` kept, as CSV, lent until the next call on the engine.
enum reelcache_Status reelcache_engine_segments(struct reelcache_Engine *engine, const char **csv);

// An Interest has reached a node, whether or not its store answers. `key` is the host's hash of the name,
// here and wherever a key is asked for. `link` is the one that it came by, or `REELCACHE_NO_LINK` for an
// application or a shared medium.
enum reelcache_Status reelcache_guest_on_interest(struct reelcache_Guest *guest,
                                                  double now_s,
                                                  uint32_t node,
                                                  uint32_t link,
                                                  uint64_t key,
                                                  struct reelcache_WireName name,
                                                  uint32_t nonce);

// As `reelcache_guest_on_interest`, for an Interest that may have selectors, parameters, a scope and a lifetime.
// Report its end with `reelcache_guest_on_entry_end`.
enum reelcache_Status reelcache_guest_on_request(struct reelcache_Guest *guest,
                                                 double now_s,
                                                 uint32_t node,
                                                 const struct reelcache_Interest *interest);

// Says what to do with a reported Interest that the store has not answered.
enum reelcache_Status reelcache_guest_steer(struct reelcache_Guest *guest,
                                            uint32_t node,
                                            uint64_t key,
                                            uint32_t nonce,
                                            struct reelcache_Steering *steering);

// Under the setting `transcoder=true`, ask this before `reelcache_guest_steer`. If it gives sources and the host
// can make the Data from them, the host answers the Interest and does not steer it.
enum reelcache_Status reelcache_guest_transcode(struct reelcache_Guest *guest,
                                                uint32_t node,
                                                uint64_t key,
                                                uint32_t nonce,
                                                struct reelcache_Transcoding *transcoding);

// A steered Interest has been refused, or its link has failed. Call this for each Interest that waited
// for it at the node. The answer is `BACK` or `RETRY`.
enum reelcache_Status reelcache_guest_on_refusal(struct reelcache_Guest *guest,
                                                 uint32_t node,
                                                 uint64_t key,
                                                 uint32_t nonce,
                                                 struct reelcache_Steering *steering);

// A node's pending Interests for a name have been answered, by its store or from upstream, or have expired.
enum reelcache_Status reelcache_guest_on_end(struct reelcache_Guest *guest,
                                             double now_s,
                                             uint32_t node,
                                             uint64_t key);

// As `reelcache_guest_on_end`, for one PIT entry. If Data satisfied it, `link` is the link by which those
// `bytes` came. Otherwise, and for an application, a store or a shared medium, it is `REELCACHE_NO_LINK`.
enum reelcache_Status reelcache_guest_on_entry_end(struct reelcache_Guest *guest,
                                                   double now_s,
                                                   uint32_t node,
                                                   uint64_t key,
                                                   uint64_t entry,
                                                   uint32_t link,
                                                   uint32_t bytes);

// Counts one request for a store's eviction rule, as `reelcache_cache_lookup` does.
enum reelcache_Status reelcache_guest_lookup(struct reelcache_Guest *guest,
                                             double now_s,
                                             uint32_t node,
                                             uint64_t key);

// Counts a request that a new version of a held packet has answered, as `reelcache_cache_renew` does.
enum reelcache_Status reelcache_guest_renew(struct reelcache_Guest *guest, uint32_t node, uint64_t key);

// As `reelcache_guest_offer_fresh`, for Data that never goes stale.
enum reelcache_Status reelcache_guest_offer(struct reelcache_Guest *guest,
                                            double now_s,
                                            uint32_t node,
                                            uint64_t key,
                                            struct reelcache_WireName name,
                                            uint32_t bytes,
                                            const struct reelcache_Passage *passage,
                                            struct reelcache_Offer *offer);

// Offers a store a Data packet of so many bytes that stays fresh for `fresh_s`, as `reelcache_cache_offer` does.
// The name is that of the Interest that brought it. The evicted keys must leave even if it is not stored.
enum reelcache_Status reelcache_guest_offer_fresh(struct reelcache_Guest *guest,
                                                  double now_s,
                                                  uint32_t node,
                                                  uint64_t key,
                                                  struct reelcache_WireName name,
                                                  uint32_t bytes,
                                                  double fresh_s,
                                                  const struct reelcache_Passage *passage,
                                                  struct reelcache_Offer *offer);

// The host has erased a packet from a store.
enum reelcache_Status reelcache_guest_remove(struct reelcache_Guest *guest, uint32_t node, uint64_t key);

// As `reelcache_engine_on_query`.
enum reelcache_Status reelcache_guest_on_query(struct reelcache_Guest *guest,
                                               double now_s,
                                               uint32_t node,
                                               uint32_t link,
                                               const struct reelcache_Message *query,
                                               struct reelcache_Decision *decision);

// As `reelcache_engine_on_reply`.
enum reelcache_Status reelcache_guest_on_reply(struct reelcache_Guest *guest,
                                               double now_s,
                                               uint32_t node,
                                               const struct reelcache_Message *reply);

// Makes a meter that leaves out what is asked for before `warmup`, a time such as `0s` or `2min`.
enum reelcache_Status reelcache_meter_new(const char *warmup, struct reelcache_Meter **meter);

// Frees a meter. Null is allowed.
void reelcache_meter_free(struct reelcache_Meter *meter);

// The application behind a face of a node has sent an Interest.
enum reelcache_Status reelcache_meter_on_interest(struct reelcache_Meter *meter,
                                                  double now_s,
                                                  uint32_t node,
                                                  uint64_t face,
                                                  uint64_t key,
                                                  uint32_t nonce);

// A scheme has had a node send an Interest of its own.
enum reelcache_Status reelcache_meter_on_fetch(struct reelcache_Meter *meter,
                                               double now_s,
                                               uint32_t node,
                                               uint64_t key,
                                               uint32_t nonce);

// A store, on any node, has answered an Interest.
enum reelcache_Status reelcache_meter_on_hit(struct reelcache_Meter *meter, uint64_t key, uint32_t nonce);

// An Interest has been handed to an application.
enum reelcache_Status reelcache_meter_on_produce(struct reelcache_Meter *meter, double now_s);

// As `reelcache_meter_on_produce`, for an Interest that is known, so that a scheme's fetches can be told apart.
enum reelcache_Status reelcache_meter_on_producer_interest(struct reelcache_Meter *meter,
                                                           double now_s,
                                                           uint64_t key,
                                                           uint32_t nonce);

// Data with a payload of so many bytes, which has come so many hops, has answered a node's pending Interests.
enum reelcache_Status reelcache_meter_on_data(struct reelcache_Meter *meter,
                                              double now_s,
                                              uint32_t node,
                                              uint64_t key,
                                              uint32_t hops,
                                              uint32_t payload_bytes);

// A node's pending Interests for a name have ended without Data.
enum reelcache_Status reelcache_meter_on_expiry(struct reelcache_Meter *meter,
                                                double now_s,
                                                uint32_t node,
                                                uint64_t key);

// The application behind a face of a node has been sent a Nack.
enum reelcache_Status reelcache_meter_on_nack(struct reelcache_Meter *meter,
                                              uint32_t node,
                                              uint64_t face,
                                              uint64_t key);

// The time at which `reelcache_meter_sample` is due next.
enum reelcache_Status reelcache_meter_next_sample(const struct reelcache_Meter *meter, double *at_s);

// Reports the nodes and faces as they are now. Call it when it is due, and at the end of the run. Without it,
// the result has no figures over time, by node or by link.
enum reelcache_Status reelcache_meter_sample(struct reelcache_Meter *meter,
                                             double now_s,
                                             const struct reelcache_NodeSample *nodes,
                                             size_t node_count,
                                             const struct reelcache_FaceSample *faces,
                                             size_t face_count);

// At the end: adds what `reelcache_engine_finish` gave for an engine that has run the host's video applications.
// Its figures take the place of the meter's of the same name, except for `requests`.
enum reelcache_Status reelcache_meter_add_video(struct reelcache_Meter *meter,
                                                const char *result);

// At the end: adds a line to the result's warnings.
enum reelcache_Status reelcache_meter_add_warning(struct reelcache_Meter *meter, const char *warning);

// At the end: ends a viewer, and adds its quality to the figures.
enum reelcache_Status reelcache_meter_add_viewer(struct reelcache_Meter *meter,
                                                 struct reelcache_Viewer *viewer);

// At the end: adds a scheme's own figures and warnings.
enum reelcache_Status reelcache_meter_add_guest(struct reelcache_Meter *meter,
                                                const struct reelcache_Guest *guest);

// The result as JSON, in the form of `reelcache_engine_finish`, lent until the next call on the meter.
enum reelcache_Status reelcache_meter_result(struct reelcache_Meter *meter,
                                             double now_s,
                                             const char *scheme,
                                             uint64_t seed,
                                             const char **json);

// Takes the next thing to do. Carrying it out may call the engine again.
enum reelcache_Status reelcache_engine_next_action(struct reelcache_Engine *engine,
                                                   struct reelcache_Action *action);

// The Interest for a chunk is at a node, the viewer's own included, with its nonce unchanged.
enum reelcache_Status reelcache_engine_on_interest(struct reelcache_Engine *engine,
                                                   uint32_t node,
                                                   struct reelcache_Chunk chunk,
                                                   uint32_t nonce,
                                                   struct reelcache_Decision *decision);

// With `host_caches`: the node's own store has answered an Interest, so that it did not go through
// `reelcache_engine_on_interest` there.
enum reelcache_Status reelcache_engine_on_store_hit(struct reelcache_Engine *engine,
                                                    uint32_t node,
                                                    struct reelcache_Chunk chunk,
                                                    uint32_t nonce);

// A chunk's Data has come down a link to a router, or has reached a viewer's client.
enum reelcache_Status reelcache_engine_on_data(struct reelcache_Engine *engine,
                                               uint32_t node,
                                               struct reelcache_Chunk chunk);

// A Nack has reached the client that sent an Interest with this nonce.
enum reelcache_Status reelcache_engine_on_nack(struct reelcache_Engine *engine,
                                               struct reelcache_Chunk chunk,
                                               uint32_t nonce);

// The payload of a chunk's Data, for producers.
enum reelcache_Status reelcache_engine_payload(const struct reelcache_Engine *engine,
                                               struct reelcache_Chunk chunk,
                                               uint32_t *bytes);

// A query is at a node, having come over `link`. At its asker, `link` is not read.
enum reelcache_Status reelcache_engine_on_query(struct reelcache_Engine *engine,
                                                uint32_t node,
                                                uint32_t link,
                                                const struct reelcache_Message *query,
                                                struct reelcache_Decision *decision);

// The host's own scenario has failed a link, or repaired it.
enum reelcache_Status reelcache_engine_on_link(struct reelcache_Engine *engine, uint32_t link, bool up);

// A reply has come down a link to a node. Report it once at each node, the asker last.
enum reelcache_Status reelcache_engine_on_reply(struct reelcache_Engine *engine,
                                                uint32_t node,
                                                const struct reelcache_Message *reply);

// Adds a planner for the rest of the process. Its name then works as a scheme. The struct is copied.
enum reelcache_Status reelcache_register_planner(const char *name,
                                                 const char *summary,
                                                 const struct reelcache_PlannerCallbacks *callbacks);

// The bytes that are still free in a node's cache; 0 if it has none.
enum reelcache_Status reelcache_task_room(const struct reelcache_PlanningTask *task,
                                          uint32_t node,
                                          uint64_t *bytes);

// The node after this one on the way to a video's origin; the node itself if there is none.
enum reelcache_Status reelcache_task_upstream(const struct reelcache_PlanningTask *task,
                                              uint32_t node,
                                              uint32_t video,
                                              uint32_t *next);

// Puts an item into a cache if it fits, and says whether the cache now has it.
enum reelcache_Status reelcache_task_place(struct reelcache_PlanningTask *task,
                                           uint32_t node,
                                           struct reelcache_Item item,
                                           bool *placed);

// Adds an eviction rule for the rest of the process. Its name then works wherever `lru` does.
// The strings and the struct are copied.
enum reelcache_Status reelcache_register_eviction(const char *name,
                                                  const char *summary,
                                                  const struct reelcache_EvictionCallbacks *callbacks);

// Adds the parts of a plug-in that is compiled into this program, for the rest of the process. Pass
// `&reelcache_plugin`.
enum reelcache_Status reelcache_add_plugin(const struct reelcache_Plugin *plugin);

// Loads a plug-in's shared library or Python file, and adds its parts for the rest of the process. Loading the
// same file again does nothing.
enum reelcache_Status reelcache_load_plugin(const char *path);

// Makes a viewer, not yet present. Each setting is `KEY=VALUE`; docs/c-api.md lists the keys. It draws the
// videos and times that the viewer of this `number` draws in a scenario file, under this seed.
enum reelcache_Status reelcache_viewer_new(const char *const *settings,
                                           size_t setting_count,
                                           uint64_t seed,
                                           uint32_t number,
                                           struct reelcache_Viewer **viewer);

// Frees a viewer. Null is allowed.
void reelcache_viewer_free(struct reelcache_Viewer *viewer);

// What was odd in its catalogue's file, one line each, lent until the next call on the viewer.
enum reelcache_Status reelcache_viewer_warnings(struct reelcache_Viewer *viewer, const char **lines);

// The payload of a chunk's Data, or 0 if the catalogue has no such chunk.
enum reelcache_Status reelcache_viewer_payload(const struct reelcache_Viewer *viewer,
                                               struct reelcache_Chunk chunk,
                                               uint32_t *bytes);

// When a chunk comes to exist: 0, unless the catalogue is live. A server holds an earlier Interest until then.
enum reelcache_Status reelcache_viewer_produced_at(const struct reelcache_Viewer *viewer,
                                                   struct reelcache_Chunk chunk,
                                                   double *at_s);

// Moves the clock, and does what has come due.
enum reelcache_Status reelcache_viewer_advance(struct reelcache_Viewer *viewer, double now_s);

// Starts or stops the watching.
enum reelcache_Status reelcache_viewer_set_present(struct reelcache_Viewer *viewer, bool present);

// The time by which `reelcache_viewer_advance` must be called; perhaps infinite.
enum reelcache_Status reelcache_viewer_next_wake(const struct reelcache_Viewer *viewer, double *at_s);

// Takes the next thing to do.
enum reelcache_Status reelcache_viewer_next_action(struct reelcache_Viewer *viewer,
                                                   struct reelcache_Action *action);

// A chunk has come over so many hops, perhaps with a congestion mark. A payload of another size than the
// viewer's own catalogue gives is `BAD_INPUT`.
enum reelcache_Status reelcache_viewer_on_data(struct reelcache_Viewer *viewer,
                                               struct reelcache_Chunk chunk,
                                               uint32_t payload_bytes,
                                               uint32_t hops,
                                               bool marked);

// A Content Store has answered the viewer's own Interest for a chunk, whose Data is still to come. A player is told
// that a segment came from a cache if most of its chunks did.
enum reelcache_Status reelcache_viewer_on_hit(struct reelcache_Viewer *viewer,
                                              struct reelcache_Chunk chunk);

// A Nack has come for a chunk.
enum reelcache_Status reelcache_viewer_on_nack(struct reelcache_Viewer *viewer, struct reelcache_Chunk chunk);

// Ends the watching. The viewer's figures, as a JSON object, are lent until the next call on it.
enum reelcache_Status reelcache_viewer_finish(struct reelcache_Viewer *viewer, const char **json);

// How a packet of so many bytes crosses the viewer's own link, under `access_trace`, if it starts at `now_s`.
enum reelcache_Status reelcache_viewer_pace(const struct reelcache_Viewer *viewer,
                                            double now_s,
                                            uint32_t bytes,
                                            struct reelcache_Pace *pace);

// How a packet of so many bytes crosses one of an engine's links, if it starts at `now_s`. A host that does
// not ask runs a traced link at its mean rate, and never pauses one.
enum reelcache_Status reelcache_engine_pace(const struct reelcache_Engine *engine,
                                            uint32_t link,
                                            double now_s,
                                            uint32_t bytes,
                                            struct reelcache_Pace *pace);

// Whether the scheme chooses the versions that players fetch. The calls below need such a scheme.
enum reelcache_Status reelcache_guest_advises(const struct reelcache_Guest *guest, bool *advises);

// A player on `node` begins one of the videos that the setting `video` has listed. `device` is `phone`, `laptop` or
// `television`. The network must have been described. `viewing` is set to a number above 0, for the calls below.
enum reelcache_Status reelcache_guest_begin_viewing(struct reelcache_Guest *guest,
                                                    double now_s,
                                                    uint32_t node,
                                                    const char *video,
                                                    const char *device,
                                                    uint64_t *viewing);

// The level, from 0, at which a viewing should fetch its next segment, or `REELCACHE_SKIP_SEGMENT`. `buffer_s` is the
// video that the player has received and not yet played.
enum reelcache_Status reelcache_guest_advise(struct reelcache_Guest *guest,
                                             double now_s,
                                             uint64_t viewing,
                                             double buffer_s,
                                             int32_t *level);

// The viewing has ended, so it sends no more control messages.
enum reelcache_Status reelcache_guest_end_viewing(struct reelcache_Guest *guest, uint64_t viewing);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* REELCACHE_H */
