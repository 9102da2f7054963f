"""Prints the folder under a prefix where this Python looks for packages, or could be told to."""
import site
import sys

lib = sys.argv[1].rstrip("/") + "/lib/"
known = [*site.getsitepackages(), site.getusersitepackages()]
print(next((folder for folder in known if folder.startswith(lib)), lib + "python3/dist-packages"))
