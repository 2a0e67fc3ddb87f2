"""The CPU time of libCacheSim's own loop over a trace, for replay.rs: TRACE POLICY SIZE."""

import json
import sys
import time

import libcachesim


def main(trace: str, policy: str, size: str) -> None:
    settings = libcachesim.ReaderInitParam(ignore_obj_size=True)
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    if trace.endswith(".csv"):
        kind = libcachesim.TraceType.CSV_TRACE
        settings = libcachesim.ReaderInitParam(
            ignore_obj_size=True, obj_id_is_num_set=True, has_header=True, has_header_set=True
        )
        settings.time_field, settings.obj_id_field, settings.obj_size_field = 1, 2, 3
    reader = libcachesim.TraceReader(trace, kind, settings)
    cache = {"lru": libcachesim.LRU, "s3-fifo": libcachesim.S3FIFO, "sieve": libcachesim.Sieve}[policy](int(size))
    start = time.process_time()
    miss_ratio, _ = cache.process_trace(reader)
    print(json.dumps({"seconds": time.process_time() - start, "hit_ratio": 1 - miss_ratio}))


if __name__ == "__main__":
    main(*sys.argv[1:])
