"""The built-in operators. Each file here is found and read exactly as a plug-in file is."""
