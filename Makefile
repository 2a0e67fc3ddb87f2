.PHONY: header

header:
	@out=$$(cargo check --lib --message-format=json-render-diagnostics | \
	  sed -n '/"build-script-executed".*reelcache[^"]*0\./s/.*"out_dir":"\([^"]*\/reelcache-[^"]*\)".*/\1/p') && \
	  cp "$$out/reelcache.h" include/reelcache.h
