"""What the services share.

`serving/` answers gRPC calls, `journal/` runs a core behind its journal, and `storage/` keeps the
bytes. Each imports only those after it, and the small modules beside them.
"""
