"""Next hops where every router takes all shortest paths over one area."""
