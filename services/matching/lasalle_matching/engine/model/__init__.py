"""What a shard knows: orders, books, instruments and firms. It imports no other room."""
