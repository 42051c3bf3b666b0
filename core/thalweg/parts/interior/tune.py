import os

VALUES = eval(f"dict({os.environ.get('IPM_TUNE', '')})")
T = VALUES.get
