// The engine's chunks and control messages as NDN packets.
//
//     /reel/VIDEO/SEGMENT/LEVEL/CHUNK
//     /reel-control/ASKER/ASKED/SERIAL    with the query as parameters, and the reply as content

#ifndef REELCACHE_VIDEO_NAMES_H
#define REELCACHE_VIDEO_NAMES_H

#include "reelcache-compat.h"
#include "reelcache.h"

namespace ns3::reelcache
{

const Name& VideoPrefix();
const Name& ControlPrefix();

Name ItemName(const reelcache_Item& item, const Name& prefix = VideoPrefix());

/// Nothing if the name is not that of a chunk.
Optional<reelcache_Chunk> ParseChunk(const Name& name, const Name& prefix = VideoPrefix());

std::shared_ptr<Interest> MakeChunkInterest(const reelcache_Chunk& chunk, uint32_t nonce, double lifetime,
                                            const Name& prefix = VideoPrefix());

std::shared_ptr<Interest> MakeInterest(const Name& name, uint32_t nonce);

/// The number that an Interest was given.
uint32_t NonceOf(const Interest& interest);
void SetNonce(Interest& interest, uint32_t nonce);

/// The library's key for a name.
uint64_t KeyOf(const Name& name);

/// It points into the name.
reelcache_WireName WireOf(const Name& name);
Name NameOf(const reelcache_WireName& wire);

/// Whether a name is content, and neither NFD's management nor a scheme's message.
bool IsContent(const Name& name);

std::shared_ptr<Interest> MakeQuery(const reelcache_Message& query, uint32_t serial);
std::shared_ptr<Data> MakeReply(const Name& query, const reelcache_Message& reply);

/// The message's body points into `body`. Nothing if the name is not that of a query.
Optional<reelcache_Message> ParseMessage(const Name& name, const ::ndn::Block& body);

} // namespace ns3::reelcache

#endif
