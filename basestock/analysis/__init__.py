"""The methods of Zhao (2005) that need no sampling."""
