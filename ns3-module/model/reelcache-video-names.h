// The engine's chunks and control messages as NDN packets.
//
//     /reel/VIDEO/SEGMENT/LEVEL/CHUNK
//     /reel-control/ASKER/ASKED/SERIAL    with the query as parameters, and the reply as content

#ifndef REELCACHE_VIDEO_NAMES_H
#define REELCACHE_VIDEO_NAMES_H

#include "reelcache-compat.h"
#include "reelcache.h"

#include <optional>

namespace ns3::reelcache
{

const Name& VideoPrefix();
const Name& ControlPrefix();

Name ItemName(const reelcache_Item& item);

/// Nothing if the name is not that of a chunk.
std::optional<reelcache_Chunk> ParseChunk(const Name& name);

std::shared_ptr<Interest> MakeChunkInterest(const reelcache_Chunk& chunk, uint32_t nonce, double lifetime);

/// The number that MakeChunkInterest was given.
uint32_t NonceOf(const Interest& interest);

std::shared_ptr<Interest> MakeQuery(const reelcache_Message& query, uint32_t serial);
std::shared_ptr<Data> MakeReply(const Name& query, const reelcache_Message& reply);

/// The message's body points into `body`. Nothing if the name is not that of a query.
std::optional<reelcache_Message> ParseMessage(const Name& name, const ::ndn::Block& body);

} // namespace ns3::reelcache

#endif
