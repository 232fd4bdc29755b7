version: v2
lint:
  use: [STANDARD]
  # The unary calls and the stream share their commands and outcomes on purpose.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
breaking:
  use: [FILE]
  # The first release had none of these options. test_protos.py holds them to what it generated.
  except: [FILE_SAME_GO_PACKAGE, FILE_SAME_JAVA_OUTER_CLASSNAME, FILE_SAME_JAVA_PACKAGE]
